"""The search for the optimal plan, and Newton's method on its stationarity system."""
