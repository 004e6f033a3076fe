"""Minor embedding that knows the shapes of switch networks."""

from ocean_sparse_constraints.hardware.embedding.search import Search, find_embedding

__all__ = ["Search", "find_embedding"]
