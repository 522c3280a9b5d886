"""A coarse grid of orientations that turns with the load, and the peaks of a score on it."""

import math
from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np

from bayesfatigue.kernels import kernel
from bayesfatigue.mechanics.climb import SAME
from bayesfatigue.mechanics.records import Floats, Indices, Records, matrices

Score: TypeAlias = Callable[[Indices, Floats, Indices | None], Floats]
"""``(record, planes, draw) -> (rows, 1)``, or ``(rows, draws)`` if `draw` is None. Logarithmic."""

_HALF_TURNS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]], dtype=float)


@cache
def _grid(rings: int, slips: int) -> tuple[Floats, Indices]:
    """Evenly spread pairs (n, d), and the neighbours of each.

    One octant is repeated by the half turns about the axes, so a load's mirror planes are
    mirror planes of the grid too.
    """
    octant = []
    for polar in (np.arange(rings) + 0.5) * np.pi / (2 * rings):
        count = max(round(rings * np.sin(polar)), 1)
        for azimuth in (np.arange(count) + 0.5) * np.pi / (2 * count):
            east = np.array([-np.sin(azimuth), np.cos(azimuth), 0.0])
            normal = np.sin(polar) * np.array([east[1], -east[0], 0.0]) + [0, 0, np.cos(polar)]
            for angle in np.arange(slips) * np.pi / slips:
                slip = np.cos(angle) * np.cross(east, normal) + np.sin(angle) * east
                octant.append([normal, slip])
    frames, size = (_HALF_TURNS[:, None, None] * np.array(octant)).reshape(-1, 2, 3), len(octant)
    likeness = 3.0 * (frames[:size, 0] @ frames[:, 0].T) ** 2
    likeness += (frames[:size, 1] @ frames[:, 1].T) ** 2
    near = np.argsort(-likeness.round(9), axis=1, kind="stable")[:, 1:7]
    return frames, np.concatenate([(near // size ^ t) * size + near % size for t in range(4)])


@kernel("f8[:, ::1], i8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1]")
def _blend(data: Floats, first: Indices, size: Floats, one: Floats, other: Floats) -> None:
    """Add to `one` and `other`, of shape (6, records), two blends of each record's tensors."""
    for r in range(len(first) - 1):
        stress, strain = 1.0 / (size[0, r] + 1e-200), 0.6 / (size[1, r] + 1e-200)
        for t in range(first[r], first[r + 1]):
            instant = float(t - first[r])
            phase = 0.7 * instant * math.sqrt(instant)  # irregular, so that no load cancels it
            cos, sin = math.cos(phase) + 0.3, math.sin(phase)
            for c in range(6):
                value = stress * data[c, t] + strain * data[6 + c, t]
                one[c, r] += cos * value
                other[c, r] += sin * value


@kernel("f8[:, :, ::1], f8[:, :, ::1], f8[:, :, ::1], f8[:, :, ::1]")
def _lay_out(frames: Floats, axes: Floats, other: Floats, planes: Floats) -> None:
    """Turn the grid into each record's `axes` (columns), whose signs the `other` tensor settles."""
    for r in range(len(axes)):
        a = axes[r]
        hand = yz = xz = xy = 0.0
        for i in range(3):
            hand += a[i, 0] * (a[i - 2, 1] * a[i - 1, 2] - a[i - 1, 1] * a[i - 2, 2])
            for j in range(3):
                yz += a[i, 1] * other[r, i, j] * a[j, 2]
                xz += a[i, 0] * other[r, i, j] * a[j, 2]
                xy += a[i, 0] * other[r, i, j] * a[j, 1]
        best, x, y, z = -math.inf, 1.0, 1.0, 1.0
        for k in range(4):
            u, v, w = _HALF_TURNS[k, 0], _HALF_TURNS[k, 1], _HALF_TURNS[k, 2]
            if u * yz + v * xz + w * xy > best:
                best, x, y, z = u * yz + v * xz + w * xy, u, v, w
        if hand < 0.0:
            x, y, z = -x, -y, -z
        for cell in range(len(frames)):
            for k in range(2):
                u, v, w = x * frames[cell, k, 0], y * frames[cell, k, 1], z * frames[cell, k, 2]
                for c in range(3):
                    planes[r, cell, 3 * k + c] = u * a[c, 0] + v * a[c, 1] + w * a[c, 2]


@kernel("f8[:, :, ::1], i8[:, ::1], i8, f8[:, ::1], i8[:, :, ::1], f8[:, :, ::1]")
def _pick(
    scores: Floats, near: Indices, peaks: int, split: Floats, cells: Indices, heights: Floats
) -> None:
    """From `scores` (draws, records, cells), fill `cells` and `heights` (records, draws, picks).

    Of cells that score alike only the first is taken, so rounding never decides.
    """
    for r in range(scores.shape[1]):
        for draw in range(len(scores)):
            row = scores[draw, r]
            for cell in range(len(row)):  # row 0 of `split` holds the summits, and row 1 the rest
                lower = False
                for k in range(near.shape[1]):
                    lower |= row[cell] < row[near[cell, k]] - SAME
                split[0, cell] = -math.inf if lower else row[cell]
                split[1, cell] = row[cell] if lower else -math.inf
            ceiling = math.inf
            for pick in range(cells.shape[2]):
                ceiling = math.inf if pick == peaks else ceiling
                kind, top, height = 0 if pick < peaks else 1, 0, -math.inf
                for cell in range(len(row)):
                    if height + SAME < split[kind, cell] < ceiling:
                        top, height = cell, split[kind, cell]
                cells[r, draw, pick], heights[r, draw, pick] = top, height
                ceiling = height - SAME


def _turned(records: Records, frames: Floats) -> Floats:
    """The grid in axes fixed to each record, so that a search gives one answer in all axes."""
    one, other = np.zeros((2, 6, len(records)))
    _blend(records.data, records.first, records.size, one, other)
    planes = np.zeros((len(records), len(frames), 7))
    axes = np.ascontiguousarray(np.linalg.eigh(matrices(one))[1])
    _lay_out(frames, axes, np.ascontiguousarray(matrices(other)), planes)
    return planes


def grid_peaks(
    records: Records, score: Score, draws: int, shape: tuple[int, int], peaks: int, others: int = 0
) -> tuple[Floats, Floats]:
    """The highest local maxima of a coarse grid, best first, then its highest `others`.

    Mirror images are left out. Returns planes of shape (records, draws, peaks + others, 7) and
    their scores, which are −inf where the grid has no more to give.
    """
    frames, near = _grid(*shape)
    planes, record = _turned(records, frames), np.arange(len(records))
    scores = score(record.repeat(len(frames)), planes.reshape(-1, 7), None)[:, :draws]
    scores = np.ascontiguousarray(scores.T).reshape(draws, len(records), len(frames))
    heights = np.empty((len(records), draws, peaks + others))
    cells = np.empty(heights.shape, dtype=np.int64)
    _pick(scores, near, peaks, np.empty((2, len(frames))), cells, heights)
    return planes[record[:, None, None], cells], heights
