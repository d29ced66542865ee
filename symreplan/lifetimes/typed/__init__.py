"""A typed formula's pieces and integrals."""
