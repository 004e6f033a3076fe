"""A Hypothesis strategy for mixed models, which know their own solutions in exact arithmetic."""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import dimod
from hypothesis import strategies as st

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
