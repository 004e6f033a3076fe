"""Minor embedding that knows the shapes of switch networks."""

from ocean_sparse_constraints.hardware.embedding.finder import find_embedding
from ocean_sparse_constraints.hardware.embedding.search import Search

__all__ = ["Search", "find_embedding"]
