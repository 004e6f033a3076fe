"""Staff a clinic for a week, granting as many wishes as the rules allow."""

import dimod
from dwave.system import EmbeddingComposite

from ocean_sparse_constraints import Report, SimulatedQPU, SparseConstraintComposite, show_progress

NEEDED = {"Mon": 2, "Tue": 2, "Wed": 3, "Thu": 2, "Fri": 3, "Sat": 2, "Sun": 1}
RELUCTANCE = {  # 0 is a wish to work that day; 5 is a strong wish not to.
    "A": [0, 1, 4, 2, 0, 5, 3],
    "B": [1, 0, 0, 1, 3, 2, 5],
    "C": [3, 2, 1, 0, 1, 4, 4],
    "D": [2, 4, 3, 3, 2, 1, 0],
    "E": [0, 3, 2, 5, 4, 3, 2],
}
SHIFTS_EACH = 3

works = {(nurse, day): dimod.Binary(f"{nurse}.{day}") for nurse in RELUCTANCE for day in NEEDED}
cqm = dimod.ConstrainedQuadraticModel()
cqm.set_objective(
    sum(cost * works[nurse, day] for nurse, costs in RELUCTANCE.items() for day, cost in zip(NEEDED, costs))
)
for day, needed in NEEDED.items():
    cqm.add_constraint(sum(works[nurse, day] for nurse in RELUCTANCE) == needed, label=f"{day} cover")
for nurse in RELUCTANCE:
    cqm.add_constraint(sum(works[nurse, day] for day in NEEDED) == SHIFTS_EACH, label=f"{nurse}'s shifts")
    cqm.add_constraint(works[nurse, "Sat"] + works[nurse, "Sun"] <= 1, label=f"{nurse}'s weekend")

qpu = SimulatedQPU(seed=1)  # With a Leap account: dwave.system.DWaveSampler()
sampler = SparseConstraintComposite(EmbeddingComposite(qpu))
with show_progress():
    sampleset = sampler.sample_cqm(cqm, num_reads=100, rounds=3, repair=True, seed=1)
report = Report.from_sampleset(sampleset)

if report.best is not None:
    print(f"The week's shifts, with a total reluctance of {report.best.energy:g}:\n")
    print(" " * 8, *NEEDED, sep="  ")
    for nurse in RELUCTANCE:
        marks = (" X " if report.best.sample[f"{nurse}.{day}"] else " . " for day in NEEDED)
        print(f"Nurse {nurse} ", *marks, sep="  ")
    print()
print(report)
