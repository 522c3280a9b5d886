"""The damage of a cycle as a quick function of its parameter, by which planes are ranked."""

from collections.abc import Callable

import numpy as np

from bayesfatigue.mechanics.records import Floats, Indices

_LEAST, _MOST = 2.0**-43, 2.0**29  # of DP
_SHIFT = 44  # leaves a float its exponent and 8 bits, so that an octave has 256 intervals
_SLOPE = 5.0  # of ln damage against ln DP, where the curve gives none
_NEVER = -69.0  # ln damage at and below which a life is infinite


def _interval(parameter: Floats) -> Indices:
    return parameter.view(np.int64) >> _SHIFT


def tabulate_damage(log_damage: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """DP → damage up to a factor, made to rise everywhere. `log_damage` maps ln DP to ln damage.

    Where lives are infinite, or the curve is cut off, planes are still ranked by their DP.

    A long history asks for a hundred million values. So a parameter's leading bits pick its
    interval, in which damage is taken as linear, and no logarithm or power is needed. Under a
    Basquin slope of 10 that is good to 0.02%.
    """
    first, last = _interval(np.array([_LEAST, _MOST]))
    grid = (np.arange(first, last + 2) << _SHIFT).view(np.float64)
    log_grid = np.log(grid)
    with np.errstate(all="ignore"):
        rises = np.diff(np.clip(np.nan_to_num(log_damage(log_grid), nan=_NEVER), _NEVER, -_NEVER))
    logs = np.cumsum(np.r_[0.0, np.where(rises > 1e-9, rises, _SLOPE * np.diff(log_grid))])
    table = np.exp(logs - logs[-1] / 2.0)
    slopes = np.diff(table) / np.diff(grid)

    def damage(parameter: Floats) -> Floats:
        parameter = parameter.clip(_LEAST, _MOST)
        place = _interval(parameter) - first
        parameter -= grid.take(place)
        parameter *= slopes.take(place)
        parameter += table.take(place)
        return parameter

    return damage
