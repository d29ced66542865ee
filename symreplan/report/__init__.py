"""Results for people and for programs.

Each module of `results` describes one result once, as a `document`, and gives its JSON. Each of
`writers` turns any document into one format, with the formulas of `notation`.
"""
