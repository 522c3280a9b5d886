"""The missions of a study with their options, and the mix of those that have a frequency."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from bayesfatigue.assessment.prediction.service import Service
from bayesfatigue.errors import InputError
from bayesfatigue.loading.missions import Mission

MIX = "mix"
"""The name of the entry for the missions that have a frequency."""


class Duty(NamedTuple):
    """What is flown, the options that were given for it, and for a mix each mission's share."""

    service: Service
    options: Mapping[str, Any]
    mix: Mapping[str, float] | None = None


def _given(options: Any) -> dict[str, Any]:
    entries = options if isinstance(options, Mapping) else vars(options) if options else {}
    return {key: value for key, value in entries.items() if value is not None}


def _mixed(missions: Mapping[str, Mission], flown: Mapping[str, Mapping[str, Any]]) -> Duty:
    keys = ("life", "reliability", "confidence", "load_cov")
    shared = {key: max(own.get(key, -math.inf) for own in flown.values()) for key in keys}
    shared = {key: value for key, value in shared.items() if value > -math.inf}
    plans = {own["inspection"] for own in flown.values() if "inspection" in own}
    if len(plans) == 1:
        shared["inspection"] = plans.pop()
    groups = {own.get("group") for own in flown.values()}
    try:
        if len(groups) > 1:
            raise InputError("One part flies them all, so give them the same group.")
        pairs = [(missions[name], own["frequency"]) for name, own in flown.items()]
        service = Service.of(pairs, groups.pop(), shared.get("load_cov", 0.0))
    except InputError as error:
        raise InputError(f"The mix of missions {', '.join(flown)}: {error}") from None
    return Duty(service, shared, dict(zip(flown, service.shares, strict=True)))


def duties_of(
    missions: Mapping[str, Mission], options: Mapping[str, Any] | None
) -> dict[str, Duty]:
    """One for each mission, and one for any mix, which takes the most demanding options."""
    duties = {}
    for name, mission in missions.items():
        own = _given((options or {}).get(name))
        try:
            service = Service.of(mission, own.get("group"), own.get("load_cov", 0.0))
        except InputError as error:
            raise InputError(f"Mission '{name}': {error}") from None
        duties[name] = Duty(service, own)
    flown = {name: duty.options for name, duty in duties.items() if duty.options.get("frequency")}
    if len(flown) > 1:
        duties[MIX if MIX not in missions else " + ".join(flown)] = _mixed(missions, flown)
    return duties
