"""The checks on a plan: the dynamic programme and simulation. They use no derivative."""
