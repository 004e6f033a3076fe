"""Which network each row gets, and where the result lies on the chip."""

from ocean_sparse_constraints.planning.planner import Plan, PlanCache, plan

__all__ = ["Plan", "PlanCache", "plan"]
