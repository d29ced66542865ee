"""One compiled program on doubles, mpmath numbers or balls; roots and integrals."""
