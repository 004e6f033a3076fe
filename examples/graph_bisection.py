"""Split a network into equal halves, cutting as few links as possible.

The network is the marriages among Florentine families (Breiger and Pattison, 1986), from NetworkX.
"""

import dimod
import networkx as nx
from dwave.system import EmbeddingComposite

from ocean_sparse_constraints import Report, SimulatedQPU, SparseConstraintComposite

graph = nx.florentine_families_graph()
graph.add_node("Pucci")  # The sixteenth family, which married into none of the others.

left = {family: dimod.Binary(family) for family in graph}
cqm = dimod.ConstrainedQuadraticModel()
cqm.set_objective(sum((left[u] - left[v]) ** 2 for u, v in graph.edges))
cqm.add_constraint(sum(left.values()) == len(graph) // 2, label="equal halves")

sampler = SparseConstraintComposite(EmbeddingComposite(SimulatedQPU(seed=1)))
report = Report.from_sampleset(sampler.sample_cqm(cqm, num_reads=200, repair=True, seed=1))

if report.best is not None:
    for side in (0, 1):
        print("Half:", ", ".join(sorted(family for family in graph if report.best.sample[family] == side)))
    print(f"Links cut: {report.best.energy:g} of {graph.number_of_edges()}\n")
print(report)
