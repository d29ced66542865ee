"""Worked derivations: from the profit (2) to the optimal plan, as far as closed forms reach."""
