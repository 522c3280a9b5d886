"""Rainflow counting on planes, after Bannantine and Socie.

On a plane, the criterion's own signal is counted. Every other value is taken over the closed
loop of each cycle, and the plane with the largest sum of damage is critical.

A criterion that was calibrated on planes of largest range would be biased on any other. For it,
only planes that are of largest range for one of the record's damaging cycles compete.

A criterion may declare Wang and Brown's counting instead. A record then has one list of reversals,
each on its own critical plane.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bayesfatigue.constants import Values
from bayesfatigue.criteria.base import Criterion
from bayesfatigue.criteria.candidates import critical_planes, upright
from bayesfatigue.criteria.paths import with_path_values
from bayesfatigue.criteria.ranking import tabulate_damage
from bayesfatigue.criteria.reversals import closed, split_reversals
from bayesfatigue.criteria.scoring import Scorer, as_criterion, counted_quantity, representatives
from bayesfatigue.errors import InputError
from bayesfatigue.loading.history import History
from bayesfatigue.mechanics import plane_kernels as kernel
from bayesfatigue.mechanics.grid import Score, grid_peaks
from bayesfatigue.mechanics.material import Material
from bayesfatigue.mechanics.planes import PlaneValues, gather
from bayesfatigue.mechanics.records import Floats, Indices, Records
from bayesfatigue.mechanics.search import cover, damage_planes, joined, with_summits
from bayesfatigue.mechanics.summary import CycleSummary, summarise_records

Fields = TypeVar("Fields", PlaneValues, CycleSummary)

_SEARCHED, _CHECKED = 5, 32  # draws of the constants, and more where the plane moves with them
_TOLERANCES = (0.01,) * 3 + (0.03,) * 20  # in ln damage, for each plane kept after the first
_INSTANTS = 16_384  # searched at once, over all nodes


@dataclass(frozen=True, eq=False)
class CountedPlane:
    """The cycles of one pass of a record on one plane, in order of closing.

    Attributes
    ----------
    normal
        The plane's unit normal, of shape (3,).
    planes
        Fields of shape (cycle, 1).
    summary
        Of each cycle's own instants, without those of the cycles nested in it.
    counts
        How often each occurs: equal cycles in a row are listed once.
    """

    normal: Floats
    planes: PlaneValues
    summary: CycleSummary
    counts: Floats


@dataclass(frozen=True, eq=False)
class CountedNodes:
    """The counted planes of many nodes, end to end. Indexing gives one node's list of planes.

    Attributes
    ----------
    first_plane
        Shape (nodes + 1,): node i has planes ``first_plane[i]:first_plane[i + 1]``, worst first.
    normal
        Shape (planes, 3).
    first_cycle
        Shape (planes + 1,): plane p has cycles ``first_cycle[p]:first_cycle[p + 1]``.
    planes, summary, counts
        As in `CountedPlane`, for all cycles.
    """

    first_plane: Indices
    normal: Floats
    first_cycle: Indices
    planes: PlaneValues
    summary: CycleSummary
    counts: Floats

    def __len__(self) -> int:
        return len(self.first_plane) - 1

    def __getitem__(self, node: int) -> list[CountedPlane]:
        node = range(len(self))[node]
        found = []
        for plane in range(self.first_plane[node], self.first_plane[node + 1]):
            cycles = slice(*self.first_cycle[plane : plane + 2])
            values, summary = _select(self.planes, cycles), _select(self.summary, cycles)
            found.append(CountedPlane(self.normal[plane], values, summary, self.counts[cycles]))
        return found


def count_on_planes(
    criterion: Criterion | str,
    history: History,
    material: Material,
    log_damage: Callable[[Floats], Floats],
    constants: Values | None = None,
) -> list[CountedPlane]:
    """Turn a repeating record into ordered cycles on the planes that can be critical.

    Parameters
    ----------
    history
        From `mechanics.response.respond`. It repeats, so every cycle closes.
    log_damage
        Maps a 1-D array of ln DP to ln(1/N). It only ranks planes, and is called once.
    constants
        Numbers, or 1-D arrays of draws. Missing ones take their defaults.

    Returns
    -------
    list of CountedPlane
        Mostly one to four planes, and at most 24. The first is the worst at the centre of the
        spread of constants, and the others do over 1% more damage somewhere in the spread.
    """
    stress, strain = history.stress[None], history.strain[None]
    return count_on_nodes(criterion, stress, strain, material, log_damage, constants)[0]


def count_on_nodes(
    criterion: Criterion | str,
    stress: ArrayLike | None,
    strain: ArrayLike | None,
    material: Material,
    log_damage: Callable[[Floats], Floats],
    constants: Values | None = None,
) -> CountedNodes:
    """`count_on_planes` for many records of one length, such as the nodes of a mesh.

    Parameters
    ----------
    stress, strain
        Shape (nodes, instants, 6), in MPa and with engineering shear strains. One that the
        criterion does not use may be None, or NaN throughout.
    """
    criterion = as_criterion(criterion)
    stress, strain = _tensors(stress, strain)
    spread, draws = representatives(criterion, constants, _CHECKED)
    damage = tabulate_damage(log_damage)
    nodes, instants = stress.shape[:2]
    size, parts = max(_INSTANTS // instants, 1), []
    for start in range(0, nodes, size):
        rows = [tensor[start : start + size].reshape(-1, 6) for tensor in (stress, strain)]
        if any((np.isinf(row) | (np.isnan(row) != np.isnan(row[0]))).any() for row in rows):
            raise InputError("The nodes' loads have gaps. Give a finite number at every instant.")
        records = Records.from_rows(rows[0], rows[1], np.arange(0, len(rows[0]) + 1, instants))
        scorer = Scorer(criterion, material, records, spread, draws, True)
        rainflow = criterion.counting == "rainflow"
        parts.append(_count(scorer, damage) if rainflow else _count_reversals(scorer))
    return CountedNodes(
        _offsets(np.concatenate([np.diff(part.first_plane) for part in parts])),
        np.concatenate([part.normal for part in parts]),
        _offsets(np.concatenate([np.diff(part.first_cycle) for part in parts])),
        _join([part.planes for part in parts]),
        _join([part.summary for part in parts]),
        np.concatenate([part.counts for part in parts]),
    )


def _tensors(stress: ArrayLike | None, strain: ArrayLike | None) -> tuple[Floats, Floats]:
    shape = np.shape(strain if stress is None else stress)  # type: ignore[arg-type]
    one, other = (
        np.broadcast_to(np.nan, shape) if tensor is None else np.asarray(tensor)
        for tensor in (stress, strain)
    )
    if len(shape) != 3 or shape[0] < 1 or shape[1] < 2 or shape[2] != 6 or one.shape != other.shape:
        raise InputError("Give stresses and strains of one shape (nodes, two or more instants, 6).")
    return one, other


def _total_damage(scorer: Scorer, damage: Callable[[Floats], Floats]) -> Score:
    def score(record: Indices, planes: Floats, draw: Indices | None) -> Floats:
        sums = []
        for cycles in scorer.cycles(record, planes):
            starts = np.flatnonzero(np.diff(cycles.plane, prepend=-1))
            sums.append(np.add.reduceat(damage(scorer.parameter(cycles, draw)), starts, axis=1))
        return np.log(np.concatenate(sums, axis=1)).T

    return score


def _count(scorer: Scorer, damage: Callable[[Floats], Floats]) -> CountedNodes:
    leading = scorer.first_draws(min(scorer.draws, _SEARCHED))
    score, free = _total_damage(leading, damage), scorer.criterion.plane == "damage"
    if free:
        record, planes = damage_planes(scorer.records, score, leading.draws, thorough=False)
    else:
        windows = _damaging_loops(leading, score, damage)
        record, planes = leading.range_planes(score, leading.draws, windows)
    rows, fresh = cover(record, score(record, planes, None), _TOLERANCES)
    # A plane that moves this much among a few draws may have moved further between them.
    moves = (fresh.sum(axis=1) > 2) & (scorer.draws > leading.draws)
    settled = rows[fresh & ~moves[:, None]]
    found = record[settled], planes[settled]
    if moves.any():
        again = moves[record]
        more = _for_all_draws(_total_damage(scorer, damage), record[again], planes[again], free)
        found = joined(found, more)
    return _describe(scorer, *found)


def _count_reversals(scorer: Scorer) -> CountedNodes:
    """Half cycles on the planes that are critical at the centre of the spread.

    The normal given is that of a record's worst reversal.
    """
    criterion, material = scorer.criterion, scorer.material
    reversals, owner = split_reversals(scorer.records, counted_quantity(criterion))
    central, cycles = (
        replace(scorer.first_draws(1), records=reversals, count=False),
        closed(reversals),
    )
    values, planes = critical_planes(central)
    values = with_path_values(values, criterion.reads, cycles, material)
    parameter = np.maximum(criterion.formula(values, material, central.constants), 1e-300)
    normal = planes[cover(owner, np.log(parameter))[0][:, 0], 0, :3]
    record = np.arange(len(scorer.records))
    return _merged(scorer.records, record, normal, owner, values, cycles, 0.5)


def _for_all_draws(
    score: Score, record: Indices, planes: Floats, free: bool
) -> tuple[Indices, Floats]:
    """Choose among the planes of some records. Those of largest damage are climbed first."""
    owners, place = np.unique(record, return_inverse=True)

    def theirs(place: Indices, planes: Floats, draw: Indices | None) -> Floats:
        return score(owners[place], planes, draw)

    if free:
        place, planes = with_summits(theirs, place, planes)
    rows, fresh = cover(place, theirs(place, planes, None), _TOLERANCES)
    return owners[place[rows[fresh]]], planes[rows[fresh]]


def _damaging_loops(scorer: Scorer, score: Score, damage: Callable[[Floats], Floats]) -> Indices:
    """Windows (record, first instant, length) of the cycles that do most of the damage.

    A coarse grid finds the most damaged planes. On each, the worst cycle is taken, and others
    at even steps of accumulated damage, so that many small cycles are heard as well as one large.
    """

    def central(record: Indices, planes: Floats, draw: Indices | None) -> Floats:
        return score(record, planes, np.zeros(len(record), dtype=np.int64))

    planes, heights = grid_peaks(scorer.records, central, 1, (3, 4), peaks=4)
    where = np.nonzero(heights >= heights[..., :1] - np.log(30.0))
    record, samples = where[0], int(np.clip(np.sqrt(scorer.records.lengths[0]), 8, 32))
    steps = (np.arange(samples) + np.sqrt(0.2)) / samples
    windows = []
    for cycles in scorer.cycles(record, planes[where]):
        plane, harm = cycles.plane, damage(scorer.parameter(cycles, np.zeros_like(record)))[0]
        shares = harm / np.bincount(plane, harm)[plane]
        marks = (np.arange(plane[-1] + 1)[:, None] + steps).ravel()
        worst = cover(plane, np.log(harm)[:, None])[0][:, 0]
        taken = np.union1d(worst, np.searchsorted(np.cumsum(shares), marks))
        start, length = cycles.marks[[kernel.START, kernel.LENGTH]][:, taken]
        windows.append(np.column_stack([record[cycles.rows][plane[taken]], start, length]))
    return np.unique(np.concatenate(windows), axis=0)


def _describe(scorer: Scorer, record: Indices, planes: Floats) -> CountedNodes:
    """Everything about the cycles on the chosen planes."""
    blocks = list(scorer.cycles(record, planes, full=True))
    values = gather(blocks, record, (-1, 1))
    plane = np.concatenate([block.rows.start + block.plane for block in blocks])
    ends = [block.marks[kernel.OWN_END] for block in blocks]
    instants = np.concatenate(
        [block.own[: end[-1]] for block, end in zip(blocks, ends, strict=True)]
    )
    first = _offsets(np.concatenate([np.diff(end, prepend=0) for end in ends]))
    cycles = scorer.records.take(instants, first, record[plane])
    values = with_path_values(values, scorer.criterion.reads, cycles, scorer.material)
    return _merged(scorer.records, record, planes[:, :3], plane, values, cycles, 1.0)


def _merged(
    records: Records,
    record: Indices,
    normal: Floats,
    plane: Indices,
    values: PlaneValues,
    cycles: Records,
    count: float,
) -> CountedNodes:
    """List equal neighbours once. Planes have a `record` and a `normal`, and cycles a `plane`."""
    summary, differs = summarise_records(cycles), np.diff(plane, prepend=-1) != 0
    size = records.size[:, record[plane[1:]]]
    for name, column in (*vars(values).items(), *vars(summary).items()):
        column = column.ravel()
        unit = size[int("strain" in name)] if "stress" in name or "strain" in name else 1.0
        differs[1:] |= np.abs(np.diff(column)) > 1e-9 * (unit + np.abs(column[1:]))
    kept = np.flatnonzero(differs)
    return CountedNodes(
        _offsets(np.bincount(record)),
        upright(normal),
        _offsets(np.bincount(plane[kept])),
        _select(values, kept),
        _select(summary, kept),
        count * np.diff(kept, append=len(plane)),
    )


def _offsets(lengths: Indices) -> Indices:
    return np.concatenate([[0], np.cumsum(lengths)])


def _select(values: Fields, index: Any) -> Fields:
    return type(values)(**{name: column[index] for name, column in vars(values).items()})


def _join(parts: Sequence[Fields]) -> Fields:
    first = parts[0]
    return type(first)(**{n: np.concatenate([vars(p)[n] for p in parts]) for n in vars(first)})
