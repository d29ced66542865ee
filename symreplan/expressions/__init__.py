"""SymPy expressions: reading them safely, a little calculus, and evaluating them as numbers."""
