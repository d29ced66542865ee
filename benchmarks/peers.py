"""What a capable user would write in place of symreplan. None of it imports symreplan."""

import warnings

import numpy as np
import sympy as sp
from scipy import optimize, sparse, special


def weibull(shape, scale):
    """B and M of a Weibull lifetime, for arrays."""
    mean = scale * special.gamma(1 + 1 / shape)

    def functions(T):
        z = (T / scale) ** shape
        return np.exp(-z), mean * special.gammainc(1 / shape, z)

    return functions


def gamma(shape, scale):
    def functions(T):
        B = special.gammaincc(shape, T / scale)
        return B, T * B + shape * scale * special.gammainc(shape + 1, T / scale)

    return functions


def slsqp(life, a, b, c, t):
    """SLSQP on vectorised (14), in units of t and a·t, for k = 1, 2, … until the value falls."""

    def loss(x):
        B, M = life(t * np.maximum(x, 0))
        reached = np.concatenate([[1], np.cumprod(B[:-1])])
        return -(reached @ (a * M - c * (1 - B)) - b * reached[1:].sum()) / (a * t)

    best, k = (0.0, np.array([])), 1
    while True:
        fits = {"type": "ineq", "fun": lambda x: 1 - x.sum(), "jac": lambda x: -np.ones(len(x))}
        start = np.full(k, 1 / k) if k > 1 else np.array([0.1])
        found = optimize.minimize(
            loss, start, method="SLSQP", bounds=[(0, 1)] * k, constraints=fits,
            options={"ftol": 1e-15, "maxiter": 500},
        )  # fmt: skip
        if -found.fun * a * t <= best[0]:
            return best
        best, k = (-found.fun * a * t, t * found.x), k + 1


def _tables(life, a, b, c, t, steps):
    B, M = life(np.linspace(0, t, steps + 1))
    k0 = a * M - c * (1 - B)
    return B, k0 - b * B, np.maximum.accumulate(k0)


def discrete_dp(life, a, b, c, t, steps):
    """(12′) for QuantEcon: the state is the time left, and action 0 runs one last unit."""
    from quantecon.markov import DiscreteDP

    B, k_bar, k1 = _tables(life, a, b, c, t, steps)
    states, actions = np.tril_indices(steps + 1)
    rewards = np.where(actions == 0, k1[states], k_bar[actions])
    survives = np.where(actions == 0, 0, B[actions])
    columns = np.column_stack([np.zeros_like(states), states - actions]).ravel()
    chances = np.column_stack([1 - survives, survives]).ravel()
    rows = np.arange(0, len(chances) + 1, 2)
    moves = sparse.csr_matrix((chances, columns, rows), shape=(len(states), steps + 1))
    model = DiscreteDP(rewards, moves, 1 - 1e-13, states, actions)
    return model.solve("policy_iteration").v[-1]


def sympy_solve(k):
    """`sympy.solve` for a uniform lifetime, on (16), which is (15) divided by B."""
    a, b, c = sp.symbols("a b c", positive=True)
    plan = sp.symbols(f"T1:{k + 1}")
    tails = [b]
    for T in reversed(plan):
        tails.insert(0, a * (T - T**2 / 2) - c * T + (1 - T) * (tails[0] - b))
    system = [tails[i].diff(T) for i, T in enumerate(plan)]
    return [[found.get(T) for T in plan] for found in sp.solve(system, plan, dict=True)]


def repyability_age(shape, scale, planned, failure):
    import surpyval
    from repyability.non_repairable import NonRepairable

    unit = NonRepairable(surpyval.Weibull.from_params([scale, shape]))
    unit.set_costs_planned_and_unplanned(planned, failure)
    return float(unit.find_optimal_replacement())


def relife_age(shape, scale, planned, failure):
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        policy = AgeReplacementPolicy(Weibull(shape, 1 / scale))
        return float(np.squeeze(policy.compute_optimal_ar(cf=failure, cp=planned)))
