"""The ``ocean-sparse`` command."""

from ocean_sparse_constraints.cli.entry import main

__all__ = ["main"]
