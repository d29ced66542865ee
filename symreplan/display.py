"""Lets problems and results show themselves in a terminal and in Jupyter.

Python and Jupyter look for these hooks on the object, so this is the one module that reaches
up to `report`, and only at the moment something is shown.
"""

from typing import Any, ClassVar


class Displayed:
    """`kind` names the modules that render the object: `report/` and `report/latex/` hold one."""

    kind: ClassVar[str]

    def __str__(self) -> str:
        from symreplan.report import to_text

        return to_text(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_latex_(self) -> str | None:
        from symreplan.report import to_notebook

        return to_notebook(self)
