"""The statements for every length are those for each length, and their induction can fail."""

import pytest
import sympy as sp

from symreplan import NotEstablishedError, derive, to_json, verify_paper
from symreplan.symbolic import any_length
from symreplan.symbolic.any_length import i, split
from symreplan.symbolic.stationarity import equation

n = sp.Symbol("n", integer=True, positive=True)


def at(expression, length, index=None):
    """With its sums and products written out, and with the symbols of a given length."""
    if index:
        expression = expression.subs(i, index)
    expression = split(expression.subs(n, length), n)
    names = {
        part: sp.Symbol(f"{part.base}_{part.indices[0]}", **part.base.assumptions0)
        for part in expression.atoms(sp.Indexed)
    }
    return expression.xreplace(names)


def same(one, other):
    return sp.expand(one - other) == 0


@pytest.mark.parametrize("k", [1, 2, 5])
def test_the_equations_for_any_length_are_those_for_each(k):
    general, given = derive(k="n"), derive(k=k)
    assert (
        at(general["(2)"].expression[0].rhs, k).expand() == given["(2)"].expression[0].rhs.expand()
    )
    for name in ("(14)", "(15)", "(16)", "(17)", "(18)"):
        earlier, last = general[name].expression
        rows = [*((earlier, index) for index in range(1, k)), (last, None)]
        for (row, index), own in zip(rows, given[name].expression, strict=True):
            assert same(at(row.rhs, k, index), own.rhs)
            assert name == "(15)" or same(at(row.lhs, k, index), own.lhs)
    assert same(at(general["(19)"].expression[0].rhs, k, 1), given["(19)"].expression[0].rhs)
    K, mu, *others = general["binding horizon"].expression
    rows = [(K, None), (mu, None), *((row, j) for j in range(k - 1, 0, -1) for row in others)]
    for (row, index), own in zip(rows, given["binding horizon"].expression, strict=True):
        assert same(at(row.lhs - row.rhs, k, index), own.lhs - own.rhs)


def test_the_closed_form_for_any_length():
    _, age, following = derive("uniform(low=0, high=1)", "n")["recursion"].expression
    *_, first_age, second, _ = derive("uniform(low=0, high=1)", 2)["recursion"].expression
    assert (at(age.rhs, 2, 1), at(following.rhs, 2, 1)) == (first_age.rhs, second.rhs)


def test_its_json_is_read_by_sympify():
    steps = {step["name"]: step["expressions"] for step in to_json(derive(k="N"))["steps"]}
    read = {name: list(map(sp.sympify, texts)) for name, texts in steps.items()}
    assert read["profit"][0].has(sp.Sum, sp.Product) and read["value"][0].has(sp.Indexed)


def test_a_wrong_definition_fails_the_induction(monkeypatch):
    """This one is right for up to four intervals."""
    right = any_length.definition
    monkeypatch.setattr(any_length, "definition", lambda n: right(n) + sp.ff(n - 1, 4))
    with pytest.raises(NotEstablishedError, match="induction"):
        derive(k="n")
    assert [claim.name for claim in verify_paper().claims if not claim.ok] == ["(2) equals (14)"]


@pytest.mark.parametrize("row", [1, 2, 4])
def test_a_wrong_binding_system_fails_the_induction(monkeypatch, row):
    right = any_length.binding

    def spoilt(n):
        return [equation(e.lhs, e.rhs * (1 + (j == row))) for j, e in enumerate(right(n))]

    monkeypatch.setattr(any_length, "binding", spoilt)
    with pytest.raises(NotEstablishedError, match="induction"):
        derive(k="n")
