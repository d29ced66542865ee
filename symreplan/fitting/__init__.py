"""A lifetime from failure records."""

from symreplan.fitting.estimates import Estimate, Fit

__all__ = ["Estimate", "Fit"]  # where stored fits look for their classes
