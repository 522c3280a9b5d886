"""Rounding on the safe side, so that messages and the report print the same life."""

import math


def three_figures_down(value: float) -> float:
    """A life or an allowable load to three figures, never more than was computed."""
    if not 1e-300 < value < math.inf:
        return value
    step = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.floor(value / step + 1e-9) * step
