"""The shortest round trip on a map where few towns are joined by a road.

With one variable for each town and stop, most pairs of towns would need a coupler to keep them apart.
One variable for each road keeps the model as sparse as the map.
"""

from itertools import combinations

import dimod
import networkx as nx
from dwave.system import EmbeddingComposite

from ocean_sparse_constraints import Report, SimulatedQPU, SparseConstraintComposite

KILOMETRES = {
    "AB": 4, "AC": 5, "AD": 7, "BC": 3, "BE": 14, "CD": 4, "CF": 17,
    "DG": 12, "EF": 5, "EH": 6, "FG": 3, "FH": 8, "GH": 4, "DF": 15,
}  # fmt: skip
roads = nx.Graph(tuple(road) for road in KILOMETRES)

drive = {road: dimod.Binary(road) for road in KILOMETRES}
cqm = dimod.ConstrainedQuadraticModel()
cqm.set_objective(sum(length * drive[road] for road, length in KILOMETRES.items()))
for town in roads:
    cqm.add_constraint(sum(drive[road] for road in drive if town in road) == 2, label=f"visit {town}")

# A trip that falls into several loops has one through at most half of the towns. Forbid each of those.
loops = {"".join(sorted(loop)) for loop in nx.simple_cycles(roads, length_bound=len(roads) // 2)}
for loop in sorted(loops):
    inside = [drive[u + v] for u, v in combinations(loop, 2) if u + v in drive]
    cqm.add_constraint(sum(inside) <= len(loop) - 1, label=f"no loop {loop}")

sampler = SparseConstraintComposite(EmbeddingComposite(SimulatedQPU(seed=1)))
report = Report.from_sampleset(sampler.sample_cqm(cqm, num_reads=100, rounds=3, repair=True, seed=1))

if report.best is not None:
    trip = nx.Graph(tuple(road) for road in drive if report.best.sample[road])
    tour = [town for town, _ in nx.find_cycle(trip, "A")]
    print(f"Drive {' > '.join(tour)} > A: {report.best.energy:g} km\n")
print(report)
