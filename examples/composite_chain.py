"""Place three radio masts, with Ocean's composites above and below ours.

Outer composites speak BQM, so the objective is a BQM and the constraints travel as a keyword.
"""

import dimod
from dwave.preprocessing import SpinReversalTransformComposite
from dwave.system import EmbeddingComposite

from ocean_sparse_constraints import Report, SimulatedQPU, SparseConstraintComposite

HOMES = [6, 9, 4, 8, 10, 7, 3, 9, 8, 5]  # reached from each site along a valley
SHARED = {1: 4, 2: 2}  # homes that two sites both reach, by the distance between them

mast = list(dimod.Binaries(range(len(HOMES))))
bqm = -sum(homes * site for homes, site in zip(HOMES, mast))
for distance, shared in SHARED.items():
    bqm += sum(shared * u * v for u, v in zip(mast, mast[distance:]))
constraints = {"three masts": sum(mast) == 3, "one at an end": mast[0] + mast[9] >= 1}

# Composites that flip or fix variables go below ours, where no constraint depends on their meaning.
qpu = SpinReversalTransformComposite(SimulatedQPU(seed=1), seed=1)
sampler = dimod.TrackingComposite(SparseConstraintComposite(EmbeddingComposite(qpu)))
sampleset = sampler.sample(bqm, constraints=constraints, num_reads=200, seed=1)
report = Report.from_sampleset(sampleset)

if report.best is not None:
    sites = [site for site, built in report.best.sample.items() if built]
    print("Build at sites", ", ".join(map(str, sorted(sites))))
    print(f"Homes reached: {-report.best.energy:g}")
    print(f"Calls tracked: {len(sampler.inputs)}\n")
print(report)
