"""Can this run be trusted, and if not, what should change?"""

from ocean_sparse_constraints.report.report import Report

__all__ = ["Report"]
