"""Lemma 3: up to the horizon t₀ no replacement pays, and t₀ ≥ δ₀ ≥ T₀ ≥ b/a."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symreplan.arithmetic.bracket import bracketed_root
from symreplan.arithmetic.doubles import Array
from symreplan.arithmetic.real import Real
from symreplan.display import Displayed
from symreplan.errors import NotEstablishedError
from symreplan.expressions.special import AGE
from symreplan.horizons.changes import Horizons
from symreplan.lifetimes.evaluators import mean_life
from symreplan.problem import Problem, refuse_options
from symreplan.roots.numeric_model import NumericModel
from symreplan.roots.peaks import peak_age, run_slope
from symreplan.roots.survey import AgeSurvey
from symreplan.solver import checked_digits
from symreplan.symbolic.algebraic import algebraic_root

_MOST_AGES = 700


@dataclass(frozen=True)
class Thresholds(Displayed):
    """Lemma 3's t₀, δ₀ and T₀: exact where they are algebraic, else Floats, or infinite.

    >>> found = thresholds(Problem("exponential(scale=2)", 1, 0.5, 0, 1), digits=10)
    >>> found.t0, found.delta0
    (oo, 0.5753641449)
    """

    problem: Problem
    #: The longest horizon up to which replacing never pays.
    t0: sp.Expr
    #: (11): the longest horizon in which one unit cannot earn more than b.
    delta0: sp.Expr
    #: The age up to which a unit's expected earnings a·M do not exceed b.
    T0: sp.Expr
    digits: int


def thresholds(problem: Problem, digits: int = 30) -> Thresholds:
    """Lemma 3's t₀, δ₀ and T₀. They do not depend on the problem's horizon.

    >>> found = thresholds(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1))
    >>> found.t0.evalf(10), found.delta0, found.T0
    (0.8757257368, 2/5, 1 - sqrt(19)/5)
    """
    refuse_options(problem, "thresholds", instead="Lemma 3 is about the paper's own model")
    endless = problem.with_horizon(sp.oo)
    digits = checked_digits(endless, digits)
    family = Horizons(endless, digits if endless.lifetime.template else min(digits, 6))
    survey = AgeSurvey(family.precisions.rough, family.precisions.fine)
    fine = family.precisions.fine
    peaks = [peak_age(fine, run_slope, bracket) for bracket in survey.run_peaks]
    T0 = _first_age(family, [fine.edges[-1]], with_failures=False)
    delta0 = _first_age(family, peaks, with_failures=True)
    t0 = (
        _first_replacement(family, survey, peaks, delta0)
        if delta0 < sp.oo and survey.hazard_rises
        else sp.oo
    )
    return Thresholds(problem, t0, delta0, T0, family.digits)


def _first_age(family: Horizons, peaks: list[Real], with_failures: bool) -> sp.Expr:
    """The first age at which aM − cF, or aM alone, exceeds b. `peaks` are its local maxima."""
    precisions, lifetime = family.precisions, family.problem.lifetime

    def excess(model: NumericModel) -> Callable[[Real], Real]:
        def function(age: Real) -> Real:
            F, M = (
                (1, mean_life(lifetime, model.life.ctx)) if age == np.inf else model.life(age)[1:3]
            )
            return model.a * M - model.c * F * with_failures - model.b

        return function

    fine = precisions.fine
    high = next((age for age in peaks if excess(fine)(age) > fine.nudge * fine.b), None)
    if high is None:
        return sp.oo
    low = max([fine.b / fine.a / 2, *(age for age in peaks if age < high)])
    if high == np.inf:
        high = low
        while excess(fine)(high) <= 0:
            high *= max(4, high / low)

    def root(_: Real, digits: int) -> Real:
        model = precisions.at(digits)
        return bracketed_root(excess(model), model.number(low), model.number(high), model.nudge)

    age = precisions.confirm(root(None, precisions.working), root, lambda age: [age])
    if lifetime.template and not lifetime.template[index := fine.piece_of(age)].area.has(
        sp.Integral
    ):
        a, b, c, _ = family.problem.constants
        piece = lifetime.pieces[index]
        equation = a * piece.area - c * piece.failure * int(with_failures) - b
        if exact := algebraic_root(equation, AGE, sp.Float(age, precisions.working)):
            return exact.value
    return sp.Float(age, family.digits)


def _first_replacement(
    family: Horizons, survey: AgeSurvey, peaks: list[Real], delta0: sp.Expr
) -> sp.Expr:
    """t₀. By the lemma's proof it is where a plan of two intervals first beats k₁."""
    model, fine = survey.model, survey.fine
    useful = survey.ages[(survey.k_bar > 0) & (survey.rows.survival > 1e-13)]
    ages = useful[:: 1 + len(useful) // _MOST_AGES]
    tops = np.array([float(age) for age in peaks if age < np.inf])
    ages = np.union1d(ages, [*tops, *model.edges[1:-1]])

    def k0(at: Array) -> Array:
        _, F, M = model.life.table(np.ravel(at))
        return (model.a * M - model.c * F).reshape(np.shape(at))

    B, totals = model.life.table(ages)[0][:, None], ages[:, None] + ages
    earlier = np.maximum.accumulate(np.append(0, k0(tops)))[tops.searchsorted(totals)]
    k1 = np.maximum(k0(totals), earlier)
    gains = k0(ages)[:, None] + B * (k0(ages) - model.b) - k1  # (5), less k₁
    ends = np.sort(totals[gains > 1e-13 * (k1 + model.c)])[:1].tolist()
    # Replacing instead of stopping at a best age gains something, however little.
    ends += [
        2 * age
        for age in tops
        if age < model.edges[-1] and k0(age) >= max(model.b, survey.k0.max()) * (1 - 1e-12)
    ]
    ends += [8 * high for _, high in survey.repeat_peaks if fine.life(high).survival < 1e-10]
    start = sp.Rational(repr(float(delta0)))
    for end in sorted(
        sp.Rational(repr(float(end))) for end in ends if end < 1000 * min(ends) < 1e60
    ):
        if family.at(end).length > 1:
            horizons = [start + (end - start) * sp.Rational(j, 16) for j in range(17)]
            return next(t for t, length in family.changes(horizons) if length > 1)
    if ends:
        raise NotEstablishedError(
            "t₀ could not be established: a replacement may pay only at ages that so few units "
            "reach that the gain is below the working precision. Ask for more digits"
        )
    return sp.oo
