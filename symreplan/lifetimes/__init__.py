"""Lifetimes: families, mixtures, formulas, other libraries' distributions, and fitting."""
