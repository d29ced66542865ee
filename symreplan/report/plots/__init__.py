"""Pictures of results. Matplotlib, the extra `plot`, is imported only when one is drawn.

Each function draws on the `ax` that it is given, or on a new figure, and returns the axes.
"""
