"""A criterion, a material and a spread of constants, made ready to score planes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from bayesfatigue.constants import Values, with_defaults
from bayesfatigue.criteria.base import CRITERIA, Criterion
from bayesfatigue.criteria.paths import PATH_VALUES
from bayesfatigue.errors import InputError
from bayesfatigue.mechanics.grid import Score
from bayesfatigue.mechanics.material import Material
from bayesfatigue.mechanics.planes import FIELDS, Cycles, resolve
from bayesfatigue.mechanics.records import QUANTITIES, Floats, Indices, Records
from bayesfatigue.mechanics.search import range_planes

_POOL = 4096  # made-up draws to choose from


def as_criterion(criterion: Criterion | str) -> Criterion:
    """Look a criterion up by name, unless it is one already."""
    return criterion if isinstance(criterion, Criterion) else CRITERIA[criterion]


def counted_channel(criterion: Criterion) -> str:
    """The signal of a plane whose reversals define the criterion's cycles."""
    if criterion.plane != "damage":
        return criterion.plane.replace("von-mises", "shear")
    for start in ("shear_strain", "shear_stress", "von_mises", "normal_strain", "normal_stress"):
        for name in criterion.resolved:
            if name.startswith(start) and name.endswith("amplitude"):
                return name[:-10].replace("von_mises", "shear").replace("_", "-")
    shear = any("shear" in name for name in criterion.resolved)
    return f"{'shear' if shear else 'normal'}-{criterion.uses[0]}"


def has_several(criterion: Criterion, constants: Values | None) -> bool:
    """Whether so many constants vary that a few dozen draws do not span the critical planes.

    Planes of largest range are few, so that takes three constants and not two.
    """
    varying = sum(np.size(v) > 1 and bool(np.ptp(v)) for v in (constants or {}).values())
    return varying >= (2 if criterion.plane == "damage" else 3)


def representatives(
    criterion: Criterion, constants: Values | None, most: int
) -> tuple[dict[str, Floats], int]:
    """Pick draws that span a spread: the central one, then each time the farthest from those.

    Distance is by value and by rank together, so that both the tails and the bulk are covered.
    With several, they may be any combination of values within each constant's range, since a few
    dozen draws span one constant but leave holes and corners among several.
    """
    values = with_defaults(criterion.constants, constants)
    columns = [np.asarray(value, dtype=float).ravel() for value in values.values()]
    lengths = {len(column) for column in columns} - {1}
    if len(lengths) > 1 or 0 in lengths:
        raise InputError(f"The constants of '{criterion.name}' differ in length. Give equal draws.")
    for constant, column in zip(criterion.constants, columns, strict=True):
        constant.check(float(column.min()))
        constant.check(float(column.max()))
    if not lengths:
        return dict(zip(values, columns, strict=True)), 1
    table = np.array(np.broadcast_arrays(*columns))
    if has_several(criterion, constants):
        places = np.random.default_rng(0).uniform(-0.05, 1.05, (len(table), _POOL))
        shares = np.linspace(0.0, 1.0, table.shape[1])
        more = [np.interp(at, shares, np.sort(row)) for at, row in zip(places, table, strict=True)]
        table = np.hstack([table, more])
    ranks = np.array([np.searchsorted(np.sort(row), row) for row in table]) / table.shape[1]
    points = ranks + table / np.maximum(np.ptp(table, axis=1, keepdims=True), 1e-200)
    chosen = [int(((points.T - np.median(points, axis=1)) ** 2).sum(axis=1).argmin())]
    distance = np.full(table.shape[1], np.inf)
    while len(chosen) < most:
        distance = np.minimum(distance, ((points - points[:, chosen[-1:]]) ** 2).sum(axis=0))
        if distance.max() == 0.0:
            break
        chosen.append(int(distance.argmax()))
    return dict(zip(values, table[:, chosen], strict=True)), len(chosen)


@dataclass(frozen=True, eq=False)
class Scorer:
    """Evaluates a criterion on planes of `records`, whole or split into rainflow cycles."""

    criterion: Criterion
    material: Material
    records: Records
    constants: dict[str, Floats]
    draws: int
    count: bool = False

    def __post_init__(self) -> None:
        for name in self.criterion.needs:
            self.material.need(name)
        for name in self.criterion.uses:
            if not self.records.known[QUANTITIES.index(name)].all():
                raise InputError(
                    f"Criterion '{self.criterion.name}' needs all six components of {name}. "
                    "Complete the load with mechanics.response.respond, or use damage_parameter."
                )

    def first_draws(self, draws: int) -> "Scorer":
        """The same with fewer draws. The leading ones span the spread too, more coarsely."""
        constants = {name: values[:draws] for name, values in self.constants.items()}
        return replace(self, constants=constants, draws=draws)

    def cycles(self, record: Indices, planes: Floats, *, full: bool = False) -> Iterator[Cycles]:
        """Resolve what the formula reads, or with `full` every field."""
        names = FIELDS if full else self.criterion.resolved
        return resolve(
            self.records, record, planes, names, self._channel, self.material, count=self.count
        )

    @cached_property
    def _channel(self) -> str:
        return counted_channel(self.criterion)

    def parameter(self, cycles: Cycles, draw: Indices | None) -> Floats:
        """DP of each cycle: shape (draws, cycles), or (1, cycles) for its plane's own draw."""
        planes: Any = SimpleNamespace(**{n: cycles.field(n) for n in self.criterion.resolved})
        for name in PATH_VALUES.keys() & self.criterion.reads:
            setattr(planes, name, PATH_VALUES[name].proportional(planes, self.material))
        pick = (
            np.s_[:, None] if draw is None or self.draws == 1 else draw[cycles.rows][cycles.plane]
        )
        constants = {name: values[pick] for name, values in self.constants.items()}
        found = np.empty((self.draws if draw is None else 1, cycles.raw.shape[1]))
        np.maximum(self.criterion.formula(planes, self.material, constants), 1e-300, out=found)
        if not math.isfinite(found.max()):
            raise InputError(
                f"The formula of '{self.criterion.name}' is not finite on some plane. Check the "
                "material, and guard roots, powers and quotients with criteria.positive."
            )
        return found

    def whole(self, record: Indices, planes: Floats, draw: Indices | None) -> Floats:
        """The `Score` of records that are one cycle each: ln DP."""
        blocks = [self.parameter(cycles, draw) for cycles in self.cycles(record, planes)]
        return np.log(blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=1)).T

    def range_planes(
        self, score: Score, draws: int, windows: Indices | None = None
    ) -> tuple[Indices, Floats]:
        """The planes of largest range of the criterion's signal, with their ties."""
        norm, _, quantity = self.criterion.plane.rpartition("-")
        slip = any("shear" in name or "product" in name for name in self.criterion.resolved)
        return range_planes(
            self.records, QUANTITIES.index(quantity), norm, score, draws, windows, any_slip=slip
        )


def counted_quantity(criterion: Criterion) -> int:
    """Whether the criterion's cycles are those of the stresses (0) or of the strains (1)."""
    return QUANTITIES.index(counted_channel(criterion).rpartition("-")[2])
