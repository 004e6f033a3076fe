"""Polish samples: move each to a nearby feasible one, then descend among feasible neighbours."""

from ocean_sparse_constraints.repair.polish import repair

__all__ = ["repair"]
