"""From a constrained quadratic model to integer rows over bits."""

from .convert import to_problem
from .problem import Problem, Row
from .samples import cqm_sampleset

__all__ = ["Problem", "Row", "cqm_sampleset", "to_problem"]
