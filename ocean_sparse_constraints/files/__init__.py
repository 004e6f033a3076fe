"""Read LP, MPS and dimod CQM files."""

from ocean_sparse_constraints.files.read import read_model

__all__ = ["read_model"]
