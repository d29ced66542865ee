"""The type of a number in code that runs in doubles and in mpmath alike."""

from typing import TypeAlias

from mpmath import mpf

Real: TypeAlias = float | mpf
