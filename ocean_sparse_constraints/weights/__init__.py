"""How much each row's penalty weighs, and its multiplier."""

from ocean_sparse_constraints.weights.choice import PROVEN_BITS, Weights, choose_weights
from ocean_sparse_constraints.weights.system import System

__all__ = ["PROVEN_BITS", "System", "Weights", "choose_weights"]
