"""Which network each row gets, and where the result lies on the chip."""

from ocean_sparse_constraints.planning.cache import Plan, PlanCache
from ocean_sparse_constraints.planning.planner import plan
from ocean_sparse_constraints.planning.request import Request

__all__ = ["Plan", "PlanCache", "Request", "plan"]
