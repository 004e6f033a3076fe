"""Constrained quadratic models on annealers, through sparse switch networks."""
