"""Results as text, JSON, CSV and LaTeX.

A result's `kind` names its module here, which has `text`, `json` and, for a table, `csv`. The
module of the same name in `latex/` typesets it. They load on demand, to keep start-up short.
"""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from symreplan.errors import InputError
from symreplan.threads import exclusive


def view(result: Any, package: str = __name__) -> ModuleType | None:
    """The module of `package` that renders this kind of result, if there is one."""
    kind = getattr(result, "kind", None)
    name = f"{package}.{kind}"
    return import_module(name) if isinstance(kind, str) and find_spec(name) else None


@exclusive()
def _render(result: Any, form: str, *options: Any) -> Any:
    if not hasattr(module := view(result), form):
        raise InputError(f"a {type(result).__name__} cannot be written as {form}")
    return getattr(module, form)(result, *options)


def to_text(result: Any, digits: int | None = None) -> str:
    """The result for people, with few digits unless more are asked for."""
    return _render(result, "text", digits)


def to_json(result: Any) -> dict[str, Any]:
    """The result as the command's JSON has it. Numbers are decimal strings.

    >>> from symreplan import Problem, solve
    >>> to_json(solve(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)))["exact"]
    {'value': '10201/80000', 'plan': ['99/200', '1/2']}
    """
    from symreplan.report import problem as statement

    rendered = _render(result, "json")
    if rendered.get("problem"):
        problem = getattr(result, "solution", result).problem
        rendered.setdefault("sampled", statement.sampled(problem))
    return rendered


def to_csv(result: Any) -> str:
    """A table as comma-separated values."""
    return _render(result, "csv")


@exclusive()
def to_notebook(result: Any) -> str | None:
    """The result as LaTeX that MathJax can show, or None if it has no such form."""
    module = view(result, f"{__name__}.latex")
    return module.notebook(result) if module else None
