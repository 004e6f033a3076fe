"""Build small models, and enumerate what a problem over bits allows."""

import dimod
import numpy as np


def model(*constraints, objective=None, **soft):
    cqm = dimod.ConstrainedQuadraticModel()
    if objective is not None:
        cqm.set_objective(objective)
    for number, constraint in enumerate(constraints):
        cqm.add_constraint(constraint, label=f"row{number}", **soft)
    return cqm


def weighted(coefficients):
    return dimod.BQM(dict(enumerate(coefficients)), {}, 0, "BINARY")


def every_state(size):
    return (np.arange(1 << size)[:, None] >> np.arange(size) & 1).astype(np.int8)


def meets(rows, states):
    met = np.ones(len(states), bool)
    for row in rows:
        literals = np.array(row.literals)
        sums = (states[:, np.maximum(literals, ~literals)] ^ (literals < 0)) @ np.array(row.coefficients)
        met &= (row.low <= sums) & (sums <= row.high)
    return met


def solutions(problem):
    """The least objective at each sample that some state meeting the rows decodes to."""
    states = every_state(len(problem.labels))
    states = states[meets(problem.rows, states)]
    energies = problem.objective.energies((states, range(states.shape[1])))
    ranked = sorted(zip(energies.tolist(), map(tuple, problem.decode(states).tolist())), reverse=True)
    return {point: energy for energy, point in ranked}
