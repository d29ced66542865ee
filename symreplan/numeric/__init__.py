"""Numbers: the dynamic programme, the search for the best plan, and its digits."""
