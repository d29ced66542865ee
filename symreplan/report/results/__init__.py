"""One module for each result: what is said of it, and its JSON."""
