"""Random mixed models, held against enumeration in exact arithmetic."""

import copy
import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import dimod
import numpy as np
import pytest
from dwave.samplers import TreeDecompositionSolver
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from ocean_sparse_constraints import formulate
from ocean_sparse_constraints.errors import FormulationError
from ocean_sparse_constraints.model import to_problem

LABELS = ["a", 0, ("t", 1), 3, "_auxw0", frozenset({"f"}), 1, "_auxd0", -2.5]
DOMAINS = [("BINARY", 0, 1)] * 6 + [
    ("SPIN", -1, 1),
    ("SPIN", -1, 1),
    ("INTEGER", 0, 1),
    ("INTEGER", 0, 4),
    ("INTEGER", -2, 1),
    ("INTEGER", 0.5, 3.5),
    ("INTEGER", -2, -2),
    ("REAL", 1.5, 1.5),
]
COEFFICIENTS = [
    [1],
    [1, -1],
    [1, 2, 3, -1, -2, 0],
    [3, 5, 7, 11, -6, -13],
    [1, 1, 2, -40],
    [97, 103, 210, -55],
]
UNITS = [1, 1, 1, 100, Fraction(1, 10), Fraction(1, 3), Fraction(1999, 100)]
NETWORKS = ["auto", "smallest", "clique", "divide", "adder", "domain-wall", "odd-even"]


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


class Rule(NamedTuple):
    """A constraint in exact numbers. Each term is a tuple of variable indices and a coefficient."""

    terms: list
    sense: str
    rhs: Fraction
    constant: Fraction = Fraction(0)
    weight: float | None = None
    penalty: str = "linear"

    def violation(self, point):
        gap = evaluate(self.terms, point) + self.constant - self.rhs
        return {"<=": max(gap, 0), ">=": max(-gap, 0), "==": abs(gap)}[self.sense]

    def cost(self, point):
        return (self.weight or 0) * self.violation(point) ** (2 if self.penalty == "quadratic" else 1)


class Spec(NamedTuple):
    """A model, apart from dimod and from the code under test."""

    labels: list
    domains: list
    objective: list
    rules: list

    def cqm(self):
        cqm = dimod.ConstrainedQuadraticModel()
        for label, (vartype, low, high) in zip(self.labels, self.domains):
            cqm.add_variable(vartype, label, lower_bound=low, upper_bound=high)
        cqm.set_objective(self._floats(self.objective))
        for rule in self.rules:
            terms = self._floats([*rule.terms, ((), rule.constant)])
            cqm.add_constraint(terms, rule.sense, float(rule.rhs), weight=rule.weight, penalty=rule.penalty)
        return cqm

    def feasible(self):
        """The objective, soft costs included, at every feasible point."""
        hard = [rule for rule in self.rules if rule.weight is None]
        return {
            point: float(evaluate(self.objective, point) + sum(rule.cost(point) for rule in self.rules))
            for point in itertools.product(*map(values, self.domains))
            if not any(rule.violation(point) for rule in hard)
        }

    def _floats(self, terms):
        # Multiplying in floating point leaves the noise that real models have, as in 3 * 0.1.
        return [(*(self.labels[v] for v in vs), c.numerator * (1 / c.denominator)) for vs, c in terms]


def evaluate(terms, point):
    return sum(coefficient * math.prod(point[v] for v in variables) for variables, coefficient in terms)


def values(domain):
    vartype, low, high = domain
    if vartype == "REAL":
        return [Fraction(low)]
    return [-1, 1] if vartype == "SPIN" else range(math.ceil(low), math.floor(high) + 1)


@st.composite
def polynomials(draw, domains, products):
    pool, unit = draw(st.sampled_from(COEFFICIENTS)), draw(st.sampled_from(UNITS))
    everyone = range(len(domains))
    keys = [(v,) for v in everyone if draw(st.integers(0, 3)) < 3]
    pairs = [
        (u, v)
        for u, v in itertools.combinations_with_replacement(everyone, 2)
        if "REAL" not in (domains[u][0], domains[v][0]) and (u != v or domains[u][0] == "INTEGER")
    ]
    if pairs and products:
        keys += draw(st.lists(st.sampled_from(pairs), min_size=1, max_size=products, unique=True))
    return [(key, draw(st.sampled_from(pool)) * Fraction(unit)) for key in keys], unit


@st.composite
def specs(draw, objective=True):
    """Most hard rules hold at one drawn point, so that most models are feasible."""
    domains = draw(st.lists(st.sampled_from(DOMAINS), min_size=2, max_size=7))
    while math.prod(len(values(domain)) for domain in domains) > 160:
        domains.pop()
    point = [draw(st.sampled_from(values(domain))) for domain in domains]
    rules = []
    for _ in range(draw(st.integers(1, 3))):
        if not rules or draw(st.integers(0, 4)) < 4:
            terms, unit = draw(polynomials(domains, draw(st.sampled_from([0, 0, 0, 2]))))
        sense, constant = draw(st.sampled_from(["<=", ">=", "=="])), unit * draw(st.integers(-1, 1))
        room = unit * draw(st.sampled_from([0, 0, 0, 1, 2, Fraction(1, 2), -1, Fraction(-5, 2)]))
        soft = objective and draw(st.integers(0, 2)) == 2
        room *= {"<=": 1, ">=": -1, "==": soft or room < -unit}[sense]
        rule = Rule(terms, sense, evaluate(terms, point) + constant + room, Fraction(constant))
        if soft:
            squares = all(domains[v][0] in ("BINARY", "SPIN") for key, _ in terms for v in key)
            penalty = "quadratic" if squares and draw(st.booleans()) else "linear"
            rule = rule._replace(weight=draw(st.sampled_from([0.5, 1, 3])), penalty=penalty)
        rules.append(rule)
    labels = draw(st.permutations(LABELS))[: len(domains)]
    costs = draw(polynomials(domains, draw(st.integers(0, 3))))[0] if objective else []
    return Spec(labels, domains, costs, rules)


def every_state(size):
    return (np.arange(1 << size)[:, None] >> np.arange(size) & 1).astype(np.int8)


def low_states(bqm):
    """Every state of a small BQM, or else the 200 lowest, found exactly."""
    if bqm.num_variables <= 12:
        return dimod.SampleSet.from_samples_bqm((every_state(bqm.num_variables), list(bqm.variables)), bqm)
    assume(bqm.num_variables <= 60 and max(bqm.degrees().values()) <= 18)
    indexed, labels = bqm.relabel_variables_as_integers(inplace=False)
    found = TreeDecompositionSolver().sample(indexed, num_reads=200)
    return dimod.SampleSet.from_samples_bqm(
        (found.record.sample, [labels.get(v, v) for v in found.variables]), bqm
    )


def points(spec, sampleset):
    columns = [sampleset.variables.index(label) for label in spec.labels]
    return list(map(tuple, sampleset.record.sample[:, columns].tolist()))


def tolerance(bqm):
    return 1e-9 + 1e-13 * sum(map(abs, [bqm.offset, *bqm.linear.values(), *bqm.quadratic.values()]))


def meets(rows, states):
    met = np.ones(len(states), bool)
    for row in rows:
        literals = np.array(row.literals)
        sums = (states[:, np.maximum(literals, ~literals)] ^ (literals < 0)) @ np.array(row.coefficients)
        met &= (row.low <= sums) & (sums <= row.high)
    return met


@seeded(250)
@given(specs())
def test_rows_over_bits_have_the_models_solutions_and_costs(spec):
    cqm, feasible = spec.cqm(), spec.feasible()
    try:
        problem = to_problem(cqm)
    except FormulationError as error:
        assert "never hold" in str(error) and not feasible
        return
    size, slack = len(problem.labels), tolerance(problem.objective)
    for row in problem.rows:
        total = sum(row.coefficients)
        assert min(row.coefficients) > 0 and math.gcd(*row.coefficients) == 1
        assert 0 <= row.low <= row.high <= total and (row.low, row.high) != (0, total)
        assert len({max(literal, ~literal) for literal in row.literals}) == len(row.literals)
    assert {label for row in problem.rows for label in row.labels} | set(problem.notes) == set(
        cqm.constraints
    )
    assert (
        problem.exact and len(set(problem.labels)) == size and 0 not in problem.objective.quadratic.values()
    )

    if feasible:
        encoded = np.array([problem.encode(dict(zip(spec.labels, point))) for point in feasible])
        assert meets(problem.rows, encoded).all()
        assert list(map(tuple, problem.decode(encoded).tolist())) == list(feasible)
        energies = problem.objective.energies((encoded, range(size)))
        assert energies == pytest.approx(list(feasible.values()), rel=0, abs=slack)
    if size <= 15:
        states = every_state(size)
        states = states[meets(problem.rows, states)]
        for point, energy in zip(
            problem.decode(states).tolist(), problem.objective.energies((states, range(size)))
        ):
            assert energy >= feasible[tuple(point)] - slack


@seeded(120)
@given(specs(), st.sampled_from(NETWORKS), st.sampled_from(["safe", "auto"]))
def test_ground_states_are_optimal_and_feasible_samples_cost_their_objective(spec, network, penalty):
    cqm, feasible = spec.cqm(), spec.feasible()
    assume(feasible)
    before = copy.deepcopy(cqm)
    formulation = formulate(cqm, network=network, penalty=penalty)
    bqm, slack = formulation.bqm, tolerance(formulation.bqm)
    assert formulation.proven and cqm.is_equal(before) and 0 not in bqm.quadratic.values()

    states = [formulation.encode(dict(zip(spec.labels, point))) for point in feasible]
    rows = np.array([[state[v] for v in bqm.variables] for state in states], np.int8)
    encoded = dimod.SampleSet.from_samples_bqm((rows, list(bqm.variables)), bqm)
    assert encoded.record.energy == pytest.approx(list(feasible.values()), rel=0, abs=slack)
    decoded = formulation.decode(encoded)
    assert points(spec, decoded) == list(feasible) and decoded.record.is_feasible.all()
    assert decoded.record.energy == pytest.approx(list(feasible.values()))

    optimum, ground = min(feasible.values()), low_states(bqm).lowest(rtol=0, atol=slack)
    assert ground.first.energy == pytest.approx(optimum, rel=0, abs=slack)
    for point in points(spec, formulation.decode(ground)):
        assert feasible[point] == pytest.approx(optimum, rel=0, abs=2 * slack)


@seeded(80)
@given(specs(objective=False), st.sampled_from(NETWORKS))
def test_with_a_weight_of_one_every_infeasible_state_costs_at_least_one(spec, network):
    feasible = spec.feasible()
    assume(feasible)
    formulation = formulate(spec.cqm(), network=network, penalty=1)
    states = low_states(formulation.bqm)
    decoded = formulation.decode(states)
    allowed = np.array([point in feasible for point in points(spec, decoded)])
    assert (states.record.energy[~allowed] >= 1 - 1e-9).all()
    assert states.first.energy == pytest.approx(0, abs=1e-9)
    assert (decoded.record.is_feasible == allowed).all()


@seeded(25)
@given(specs(), st.randoms(use_true_random=False))
def test_the_order_and_labels_of_constraints_change_nothing(spec, random):
    assume(spec.feasible())
    shuffled = spec._replace(rules=random.sample(spec.rules, len(spec.rules)))
    first, second = (formulate(each.cqm(), seed=0).bqm for each in (spec, shuffled))
    assert first == second and list(first.variables) == list(second.variables)
