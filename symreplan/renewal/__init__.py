"""Models in which a failure is not the end: age replacement and minimal repair."""
