"""SymPy: the profit, the stationarity systems and their closed forms."""
