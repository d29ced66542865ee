"""How the optimum depends on the horizon: the value function k(t), and Lemma 3's thresholds."""

from symreplan.horizons.function import ValueFunction, value_function
from symreplan.horizons.lemma import Thresholds, thresholds

__all__ = ["Thresholds", "ValueFunction", "thresholds", "value_function"]
