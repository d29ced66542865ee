"""Bounds on the optimal value that hold over all plans, rounding included."""

from symreplan.certificates.certificate import Certificate

__all__ = ["Certificate"]  # where stored certificates look for their class
