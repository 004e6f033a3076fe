"""Kit out a field trip within a budget. Decimal prices are scaled to integers exactly."""

import dimod
from dwave.system import EmbeddingComposite

from ocean_sparse_constraints import Report, SimulatedQPU, SparseConstraintComposite

ITEMS = {  # price, usefulness
    "stove": (24.95, 7),
    "fuel": (6.50, 2),
    "lamp": (19.99, 6),
    "torch": (8.75, 4),
    "map": (12.40, 8),
    "compass": (15.25, 5),
    "filter": (32.10, 9),
    "tarp": (17.80, 3),
}
BUDGET = 79.90

buy = {item: dimod.Binary(item) for item in ITEMS}
cqm = dimod.ConstrainedQuadraticModel()
cqm.set_objective(-sum(usefulness * buy[item] for item, (_, usefulness) in ITEMS.items()))
cqm.add_constraint(sum(price * buy[item] for item, (price, _) in ITEMS.items()) <= BUDGET, label="budget")
cqm.add_constraint(buy["stove"] - buy["fuel"] <= 0, label="a stove needs fuel")
cqm.add_constraint(buy["lamp"] + buy["torch"] == 1, label="one light")

sampler = SparseConstraintComposite(EmbeddingComposite(SimulatedQPU(seed=1)))
report = Report.from_sampleset(sampler.sample_cqm(cqm, num_reads=100, rounds=3, repair=True, seed=1))

if report.best is not None:
    basket = [item for item in ITEMS if report.best.sample[item]]
    print("Buy:", ", ".join(basket))
    print(f"Spent {sum(ITEMS[item][0] for item in basket):.2f} of {BUDGET:.2f}")
    print(f"Usefulness: {-report.best.energy:g}\n")
print(report)
