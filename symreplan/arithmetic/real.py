"""The type of a number in code that runs in doubles, in mpmath and in python-flint alike."""

from typing import TypeAlias

from flint import arf
from mpmath import mpf

Real: TypeAlias = float | mpf | arf
