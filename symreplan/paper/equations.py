"""The paper's general equations, for an unspecified F. All are held to the definition (2)."""

from collections.abc import Iterator, Sequence

import sympy as sp

from symreplan.derivation.steps import Step
from symreplan.paper import printed
from symreplan.paper.printed import NEXT, TAIL, T
from symreplan.paper.results import Claim, compare
from symreplan.symbolic import any_length, model, stationarity
from symreplan.symbolic.stationarity import GENERAL, a
from symreplan.symbolic.unspecified import B, by_parts, f, k0, kbar

_K = 4
_PLAN = model.intervals(_K)


def _profit(plan: Sequence[sp.Expr]) -> sp.Expr:
    return by_parts(model.profit_by_definition(GENERAL, plan))


def _system(pair: tuple[sp.Expr, sp.Expr]) -> list[sp.Expr]:
    """A printed pair of expressions for each i, with the tails by (2)."""
    earlier = [
        pair[0].xreplace({T: _PLAN[i], NEXT: _PLAN[i + 1], TAIL: _profit(_PLAN[i + 1 :])})
        for i in range(_K - 1)
    ]
    return [*earlier, pair[1].xreplace({T: _PLAN[-1]})]


def _derived(sides: Sequence[sp.Expr]) -> list[sp.Expr]:
    """What `stationarity` derives, with the tails by (2)."""
    tails = {K: _profit(_PLAN[i:]) for i, K in enumerate(stationarity.tails(_K))}
    return [side.xreplace(tails) for side in sides]


def _residuals(pair: tuple[sp.Expr, sp.Expr]) -> list[sp.Expr]:
    return [B(age) / f(age) - right for age, right in zip(_PLAN, _system(pair), strict=True)]


def equation_claims() -> Iterator[Claim]:
    plans = [_PLAN[:k] for k in range(1, _K + 1)]
    by_definition, by_recursion = zip(*any_length.profit_obligations(), strict=True)
    yield compare(
        Step(
            "(2) equals (14)",
            "The profit (2) equals the recursion (14) for every number of intervals, by induction.",
        ),
        [*map(_profit, plans), *by_definition],
        [*(model.profit_by_recursion(GENERAL, plan) for plan in plans), *by_recursion],
    )
    yield compare(
        Step("(3)", "For one interval, (2) is {k0} of (3).", k0=k0(T)),
        [printed.LAST_UNIT],
        [_profit([T])],
    )
    yield compare(
        Step("(6)", "Splitting off the first interval, as in (5), leaves {k} of (6).", k=kbar(T)),
        [printed.REPLACED_UNIT],
        [_profit([T, *_PLAN[:2]]) - B(T) * _profit(_PLAN[:2])],
    )
    brackets = _system(printed.BRACKETS)
    gradient = [sp.Mul(*map(B, _PLAN[:i])) * bracket for i, bracket in enumerate(brackets)]
    yield compare(
        Step("(15)", "Differentiating (2), and differentiating (14), both give the gradient (15)."),
        gradient * 2,
        [_profit(_PLAN).diff(age) for age in _PLAN]
        + _derived([e.rhs for e in stationarity.gradient(_K)]),
    )
    yield compare(
        Step("(16)", "Where $B$ is positive, the gradient is zero exactly when (16) holds."),
        brackets,
        _derived([e.lhs for e in stationarity.stationary(_K)]),
    )
    ratios, triangular = _residuals(printed.RATIOS), _residuals(printed.TRIANGULAR)
    yield compare(
        Step("(17)", "(16) and (17) are equivalent: they differ by the factor {f}.", f=a * f(T)),
        brackets + _system(printed.RATIOS),
        [a * f(age) * residual for age, residual in zip(_PLAN, ratios, strict=True)]
        + _derived([e.rhs for e in stationarity.ratios(_K)]),
    )
    # Each equation of (18) is that of (17) less a multiple of the next, which can be undone.
    later = [B(age) * residual for age, residual in zip(_PLAN[1:], ratios[1:], strict=True)]
    yield compare(
        Step("(18)", "(17) and (18) are equivalent, by a triangular change of equations."),
        triangular + _system(printed.TRIANGULAR),
        [residual - multiple for residual, multiple in zip(ratios, [*later, 0], strict=True)]
        + [e.rhs for e in stationarity.triangular(_K)],
    )
    yield compare(
        Step("(19)", "Where (17) holds, the profit is (19)."),
        [printed.VALUE.xreplace({T: _PLAN[0]})] * 2,
        [_profit(_PLAN) + a * B(_PLAN[0]) * ratios[0], stationarity.stationary_values(_K)[0].rhs],
    )


def binding_claim() -> Claim:
    """The case that the paper leaves open. It has no print, so it is held to (15)."""
    statement = Step(
        "binding horizon",
        "Under the system for a plan that uses the whole horizon, all the derivatives (15) are "
        "equal, for every number of intervals, by induction.",
    )
    slopes, margins = zip(*any_length.binding_obligations(), strict=True)
    return compare(statement, slopes, margins)
