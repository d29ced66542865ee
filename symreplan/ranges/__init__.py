"""How far a plan that was made from records can be trusted."""
