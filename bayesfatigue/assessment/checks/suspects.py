"""What a suspect record does to the design life, if it is right and if it is wrong."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from bayesfatigue.assessment.prediction.reliability import format_life
from bayesfatigue.assessment.prediction.service import Case, Service
from bayesfatigue.errors import RefitWarning, SlipWarning, collect_warnings, warn
from bayesfatigue.loading.missions import Mission
from bayesfatigue.parallel import Tell, map_in_parallel
from bayesfatigue.probability.adequacy import suspects_of
from bayesfatigue.probability.fit import Fit

TYPICAL = "a typical test"
COLUMNS = ["specimen", "probability", "slip", "mission", "as_fitted", "if_right", "without"]

_MOST = 6  # suspects whose effect is worked out, the likeliest first


def _refitted(fit: Fit, place: int, right: bool) -> tuple[Fit, bool]:
    """The fit with a specimen trusted or else left out, and whether it converged."""
    from bayesfatigue.inference.fitting import draws_dataset, refit_without

    if right:
        spec = replace(fit.spec, trusted=(*fit.spec.trusted, fit.names[place]))
        fit = replace(fit, model=replace(fit.model, spec=spec))
    values, converged = refit_without(fit, [] if right else [place])
    posterior = draws_dataset({n: v[None] for n, v in values.items()}, group=fit.model.groups)
    return fit.amended(trace=xr.DataTree.from_dict({"posterior": posterior})), converged


def _typical(fit: Fit) -> Mission:
    suspects = suspects_of(fit).index
    sound = [(p, test) for p, test in enumerate(fit.data.specimens) if p not in suspects]
    sound = [pair for pair in sound if pair[0] < len(fit.data.tests)] or sound
    test = sorted((test for _, test in sound), key=lambda test: test.observed)[len(sound) // 2]
    mission = test.mission
    return mission if test.repeats else Mission((replace(mission.levels[-1], cycles=1.0),))


def suspect_rows(
    fit: Fit,
    missions: Mission | Mapping[str, Mission] | None = None,
    *,
    reliability: float = 0.999,
    confidence: float = 0.95,
    group: str | None = None,
    load_cov: float = 0.0,
) -> pd.DataFrame:
    """The records that may well be mistyped, under a model with ``slips``.

    Parameters
    ----------
    missions
        One, or several by name. By default the load of a test of middling life.
    group, load_cov
        As for `predict`.

    Returns
    -------
    A row a ``specimen`` and ``mission``, with the ``probability`` and the likeliest ``slip``. The
    B-life at `confidence` is given ``as_fitted``, ``if_right``, and ``without`` the specimen. Each
    suspect takes two refits, so only the six likeliest have the last two.
    """
    named = {"mission": missions} if isinstance(missions, Mission) else missions
    if not named and not suspects_of(fit).empty:
        named = {TYPICAL: _typical(fit)}
    services = {n: Service.of(mission, group, load_cov) for n, mission in (named or {}).items()}
    return suspects_under(fit, services, reliability, confidence)


def suspects_under(
    fit: Fit, services: Mapping[str, Service], reliability: float = 0.999, confidence: float = 0.95
) -> pd.DataFrame:
    """The `suspect_rows`, where each mission has its own group and uncertainty of load."""
    suspects = suspects_of(fit).sort_values("probability", ascending=False)
    if suspects.empty:
        return pd.DataFrame(columns=COLUMNS)

    def lives(own: Fit) -> list[float]:
        with collect_warnings():  # a prediction says what is doubtful about the missions
            cases = [Case(own, service) for service in services.values()]
            return [case.distribution.b_life(reliability, confidence) for case in cases]

    def lives_if(reading: tuple[int, bool], _: Tell) -> tuple[list[float], bool]:
        other, converged = _refitted(fit, *reading)
        return lives(other), converged

    fitted, unknown = lives(fit), ([np.nan] * len(services), True)
    readings = list(product(suspects.index[:_MOST], (True, False)))
    found = dict(zip(readings, map_in_parallel(lives_if, readings), strict=True))
    rows = []
    for place, row in suspects.iterrows():
        both, converged = zip(*(found.get((place, r), unknown) for r in (True, False)), strict=True)
        rows += [(*row, *own) for own in zip(services, fitted, *both, strict=True)]
        if not all(converged):
            message = f"A refit with or without the suspect {row['specimen']} has not converged."
            warn(RefitWarning(message, specimens=[row["specimen"]]))
    return pd.DataFrame(rows, columns=COLUMNS)


def suspect_warnings(table: pd.DataFrame) -> list[SlipWarning]:
    """Where a suspect record, if it is right after all, shortens a design life by over a tenth."""
    return [
        SlipWarning(
            f"If specimen {row['specimen']} is right after all, the B0.1 bound of {row['mission']} "
            f"is {format_life(row['if_right'])}, not {format_life(row['as_fitted'])}. Use the "
            "shorter life until the record has been checked.",
            specimens=[row["specimen"]],
        )
        for row in table.to_dict("records")
        if row["if_right"] < 0.9 * row["as_fitted"]
    ]
