"""A sequence from Python as cells of text, so that it is read as a file would be."""

import datetime

import numpy as np

from symreplan.errors import InputError


def cells_of(sequence: object, name: str) -> list[str]:
    """Dates come out as ISO 8601, and differences of them in days."""
    try:
        array = np.asarray(list(sequence) if isinstance(sequence, str) else sequence)
    except ValueError:
        array = np.empty(())
    if array.ndim != 1 or np.ma.is_masked(sequence):
        raise InputError(f"{name} must be a flat sequence with one value for each record")
    if array.dtype.kind in "biuf":
        return list(map(str, array.tolist()))
    if array.dtype.kind == "M":
        return np.datetime_as_string(array, "us").tolist()
    if array.dtype.kind == "m":
        return list(map(_in_days, (array.astype("m8[us]") / np.timedelta64(1, "D")).tolist()))
    return list(map(_text, array.tolist()))


def _in_days(days: float) -> str:
    return f"{days:.12f} days" if np.isfinite(days) else "NaT"


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        return _in_days(value / datetime.timedelta(days=1))
    return str(value).strip()
