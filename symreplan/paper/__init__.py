"""Checks D. Banjević, "Preventive replacement policies up to the first failure" (1977)."""
