"""Lets problems and results show themselves in a terminal and in Jupyter.

Python and Jupyter look for these hooks on the object, so this is the one module that reaches
up to `report`, and only at the moment something is shown.
"""

from typing import Protocol


class _Printer(Protocol):
    def text(self, text: str, /) -> None: ...


class Displayed:
    """A result whose type is registered in `report/results/`."""

    def __str__(self) -> str:
        from symreplan.report.export import to_text

        return to_text(self)

    def _repr_pretty_(self, printer: _Printer, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_markdown_(self) -> str:
        from symreplan.report.export import to_notebook

        return to_notebook(self)
