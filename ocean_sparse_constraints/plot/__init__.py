"""Pictures of networks, embeddings and runs. They need matplotlib, the ``plot`` extra."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        "pictures need matplotlib: pip install matplotlib, or install this package with its 'plot' extra"
    ) from error

from ocean_sparse_constraints.plot.constraint import plot_constraint
from ocean_sparse_constraints.plot.embedding import plot_embedding
from ocean_sparse_constraints.plot.network import plot_network
from ocean_sparse_constraints.plot.run import plot_run

__all__ = ["plot_constraint", "plot_embedding", "plot_network", "plot_run"]
