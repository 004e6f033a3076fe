"""Seeded binary models for the benchmarks, and their optima. Each builder takes a size and a generator."""

import itertools

import dimod
import networkx as nx
import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp


def model(linear, quadratic, rows) -> dimod.ConstrainedQuadraticModel:
    cqm = dimod.ConstrainedQuadraticModel()
    cqm.set_objective(dimod.BQM(dict(enumerate(linear)), quadratic, 0, dimod.BINARY))
    for label, (terms, sense, bound) in enumerate(rows):
        cqm.add_constraint_from_iterable(terms, sense, bound, label=label)
    return cqm


def count(variables, sense, bound):
    return [(v, 1) for v in variables], sense, bound


def random_graph(size, edges, rng):
    return nx.gnm_random_graph(size, edges, seed=int(rng.integers(2**31)))


def choose(size, ones):
    """Exactly ``ones`` of ``size``, with no objective: the paper's experiment."""
    return model([0] * size, {}, [count(range(size), "==", ones)])


def selection(size, rng, edges):
    quadratic = {edge: rng.normal() for edge in random_graph(size, edges, rng).edges}
    return model(rng.normal(size=size), quadratic, [count(range(size), "==", size // 5)])


def sparse_selection(size, rng):
    return selection(size, rng, 2 * size)


def dense_selection(size, rng):
    return selection(size, rng, min(size * (size - 1) // 2, 100 * size))


def assignment(size, rng):
    side = round(size**0.5)
    grid = np.arange(side * side).reshape(side, side).tolist()
    rows = [count(line, "==", 1) for line in itertools.chain(grid, zip(*grid))]
    return model(rng.integers(1, 100, side * side), {}, rows)


def knapsack(size, rng):
    weights = rng.integers(1, 50, size)
    row = (list(enumerate(weights.tolist())), "<=", int(weights.sum()) // 3)
    return model(-weights - rng.integers(1, 30, size), {}, [row])


def independent_set(size, rng):
    return model([-1] * size, {}, [count(edge, "<=", 1) for edge in random_graph(size, 2 * size, rng).edges])


def set_cover(size, rng):
    rows = [count(rng.choice(size, 5, replace=False).tolist(), ">=", 1) for _ in range(size)]
    return model(rng.integers(5, 20, size), {}, rows)


def bisection(size, rng):
    """Halve a ring with a few shortcuts, cutting the fewest edges."""
    graph = nx.connected_watts_strogatz_graph(size, 4, 0.1, seed=int(rng.integers(2**31)))
    degrees = [graph.degree(v) for v in range(size)]
    return model(degrees, dict.fromkeys(graph.edges, -2), [count(range(size), "==", size // 2)])


def optimum(cqm) -> float:
    """The least objective of one of these models, proved by HiGHS with a variable for each product."""
    size, products = len(cqm.variables), list(cqm.objective.iter_quadratic())
    rows = []
    for row in cqm.constraints.values():
        low, high = {"<=": (-np.inf, row.rhs), ">=": (row.rhs, np.inf), "==": (row.rhs,) * 2}[row.sense.value]
        rows.append((dict(row.lhs.linear), low, high))
    for product, (u, v, bias) in enumerate(products, size):
        if bias > 0:
            rows.append(({u: 1, v: 1, product: -1}, -np.inf, 1))
        else:
            rows += [({factor: 1, product: -1}, 0, np.inf) for factor in (u, v)]
    terms, low, high = zip(*rows)
    matrix = sparse.lil_array((len(rows), size + len(products)))
    for line, coefficients in enumerate(terms):
        matrix[line, list(coefficients)] = list(coefficients.values())
    found = milp(
        [cqm.objective.get_linear(v) for v in range(size)] + [bias for *_, bias in products],
        integrality=[1] * size + [0] * len(products),
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(matrix, low, high),
        options={"mip_rel_gap": 0},
    )
    if not found.success:
        raise RuntimeError(f"HiGHS found no optimum: {found.message}")
    return float(cqm.objective.energy(dict(enumerate(np.rint(found.x[:size])))))
