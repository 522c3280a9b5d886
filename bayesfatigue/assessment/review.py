"""Every mission of a study, by every model, with its design values and drivers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from bayesfatigue.assessment.checks.caveats import repeated_warnings
from bayesfatigue.assessment.checks.comparison import Comparison
from bayesfatigue.assessment.checks.importance import has_converged
from bayesfatigue.assessment.design.allowables import haigh_diagram, strength_warnings
from bayesfatigue.assessment.design.load_factor import Design, Target, design_cases
from bayesfatigue.assessment.design.next_tests import default_candidates, rank_tests
from bayesfatigue.assessment.prediction import (
    Prediction,
    by_model,
    disagreement,
    predict_case,
    stacked,
)
from bayesfatigue.assessment.prediction.drivers import shares_of, split_of
from bayesfatigue.assessment.prediction.duties import Duty, duties_of
from bayesfatigue.assessment.prediction.service import Case, significant
from bayesfatigue.assessment.prediction.steps import steps_of
from bayesfatigue.errors import (
    FatigueWarning,
    InputError,
    ModelChoiceWarning,
    ModelFailedWarning,
    RuleWarning,
    WarningText,
    collect_warnings,
    of_kind,
)
from bayesfatigue.loading.history import AXIAL, SHEAR
from bayesfatigue.loading.missions import Mission
from bayesfatigue.probability.fit import Fit

_RELIABILITY, _CONFIDENCE = 0.999, 0.95
_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class MissionReview:
    """What a study finds for one mission. A table is None where it does not apply.

    Parameters
    ----------
    predictions
        By each model that could rate the mission.
    stacked
        Their mixture, by stacking weight.
    best
        The best of those models. `design` and the tables are its own, except `variance_split`,
        which is that of the stack.
    design
        None unless the study sets a target.
    damage_shares, variance_split, reliability_curve, next_tests, haigh
        As from the functions of those names. `haigh` holds two curves: that of the target, then
        the median one, whose reliability and confidence are 0.5.
    warnings
        The mission's doubts. Those about a fit are in its prediction.
    mix
        For a mix, each mission's share.
    steps
        The factors for the part's notch, finish and size, if the mission states any.
    """

    predictions: Mapping[str, Prediction]
    stacked: Prediction
    best: str
    design: Design | None
    damage_shares: pd.DataFrame | None
    variance_split: pd.DataFrame | None
    reliability_curve: pd.DataFrame
    next_tests: pd.DataFrame | None
    haigh: pd.DataFrame | None
    warnings: tuple[WarningText, ...]
    mix: Mapping[str, float] | None = None
    steps: pd.DataFrame | None = None

    @property
    def extrapolated(self) -> bool:
        """Whether the best model or the stack leaves what was tested."""
        return self.predictions[self.best].extrapolated or self.stacked.extrapolated

    def summary(self) -> dict[str, Any]:
        """The mission's entry at the top of ``summary.json``: the best model's, and the rest."""
        names = ("damage_shares", "variance_split", "next_tests", "haigh", "steps")
        tables = {name: getattr(self, name) for name in names}
        own = {text.warning.changed(models=()).text for text in self.warnings}
        about_fit = [text for text in self.predictions[self.best].warnings if text not in own]
        return {
            **self.predictions[self.best].summary(),
            "best_model": self.best,
            "stacked": self.stacked.summary(),
            "design": None if self.design is None else self.design.summary(),
            **{name: None if t is None else t.to_dict("records") for name, t in tables.items()},
            "mix": self.mix,
            "extrapolated": self.extrapolated,
            "warnings": list(dict.fromkeys([*self.warnings, *about_fit])),
        }

    def __repr__(self) -> str:
        return f"By model {self.best}:\n{self.predictions[self.best]!r}"


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _predict_all(
    name: str, cases: Mapping[str, Case]
) -> tuple[dict[str, Prediction], list[WarningText]]:
    predictions, errors = {}, {}
    for model, case in cases.items():
        try:
            predictions[model] = predict_case(case)
        except Exception as error:  # one model failing must not lose the others
            errors[model] = error
    if not predictions:
        for failure in errors.values():
            if not isinstance(failure, InputError):
                raise failure
        raised = by_model({m: [ModelFailedWarning(str(e)).text] for m, e in errors.items()})
        reasons = " ".join(text.warning.message for text in raised)
        raise InputError(f"No model can rate mission '{name}'. {reasons}")
    return predictions, [
        ModelFailedWarning(f"Model {model} cannot rate this mission. {_reason(error)}").text
        for model, error in errors.items()
    ]


def _haigh(case: Case, target: Target, small_cycles: float | None) -> pd.DataFrame | None:
    """For the mission's small cycles: those that go with each cycle of its rarest level."""
    missions = case.service.missions
    if small_cycles is None:
        counts = [level.cycles for level in missions[0].levels]
        if len(missions) > 1 or len(counts) < 2 or max(counts) < 10 * min(counts):
            return None
        small_cycles = (sum(counts) - min(counts)) / min(counts)
        target = Target(target.life * min(counts), target.reliability, target.confidence)
    shared = case.service.conditions
    if any(own != shared for mission in missions for own in mission.each_conditions):
        raise InputError("It holds for one set of conditions, and the mission has several.")
    loads = [load for mission in missions for load in mission.loads]
    axial, shear = (
        any((abs(x[:, place]) > 0).any() for load in loads for x in (load.stress, load.strain))
        for place in (AXIAL, SHEAR)
    )
    curves = [
        haigh_diagram(
            case.fit,
            life=target.life,
            small_cycles=small_cycles,
            reliability=reliability,
            confidence=confidence,
            channel="shear_stress" if shear and not axial else "stress",
            group=case.service.group,
            conditions=shared,
        )
        for reliability, confidence in dict.fromkeys(
            [(target.reliability, target.confidence), (0.5, 0.5)]
        )
    ]
    return pd.concat(curves, ignore_index=True)


def _missed_by(rivals: Mapping[str, Prediction], target: Target) -> list[WarningText]:
    levels = target.reliability, target.confidence
    names = [name for name, p in rivals.items() if p.distribution.b_life(*levels) < target.life]
    message = (
        f"The best model meets the target, but the tests cannot tell it from {', '.join(names)}, "
        "by which the target is missed."
    )
    return [FatigueWarning(message).text] if names else []


def _untested_share(split: pd.DataFrame) -> list[WarningText]:
    share = split.set_index("source")["share"]["rule discrepancy"]
    message = f"The error assumed for the rule makes {share:.0%} of the variance of log life."
    return [RuleWarning(message).text] if share > 0.1 else []


def _review(
    name: str, fits: Mapping[str, Fit], comparison: Comparison, duty: Duty
) -> MissionReview:
    service, options, mix = duty
    cases = {model: Case(fit, service) for model, fit in fits.items()}
    predictions, failures = _predict_all(name, cases)
    ranked = [str(model) for model in comparison.table.index if model in predictions]
    sound = [model for model in ranked if has_converged(fits[model])] or ranked
    best = comparison.best if comparison.best in predictions else sound[0]
    weights = {model: w for model, w in comparison.weights.items() if model in predictions}
    weights = significant(weights) if sum(weights.values()) > 1e-3 else {best: 1.0}
    whole = stacked(predictions, weights)

    relied = {
        model: [
            t for t in predictions[model].warnings if t not in repeated_warnings(fits[model], True)
        ]
        for model in (best, *weights)
    }
    texts = [*failures, *by_model(relied)]
    close = [m for m in sound if m == best or not comparison.table.at[m, "distinguishable"]]
    raised = [warning.text for warning in disagreement({m: predictions[m] for m in close})]
    texts += raised or of_kind(whole.warnings, ModelChoiceWarning)

    def attempt(what: str, work: Callable[[], _Result]) -> _Result | None:
        try:
            with collect_warnings():
                return work()
        except Exception as error:  # an extra failing must not lose the lives
            texts.append(FatigueWarning(f"There is no {what}. {_reason(error)}").text)
            return None

    case, life = cases[best], options.get("life")
    reliability = options.get("reliability", _RELIABILITY)
    confidence = options.get("confidence", _CONFIDENCE)
    design = haigh = None
    if life is not None:
        target = Target(life, reliability, confidence)
        design = attempt("load factor", lambda: design_cases({best: case}, {best: 1.0}, target))
        for text in design.warnings if design else ():
            if design and text not in predictions[best].warnings:
                texts.append(
                    text.warning.changed(f"With loads times {design.load_scale:.4g}:").text
                )
        if design and design.nominal_life >= life:
            texts += _missed_by({m: predictions[m] for m in close if m != best}, target)
        if case.fit.model.has_curve:
            small = options.get("small_cycles")
            haigh = attempt("Haigh diagram", lambda: _haigh(case, target, small))
        texts += [] if haigh is None else strength_warnings(case.fit)
        if haigh is not None and service.load_cov:
            texts.append(FatigueWarning("The Haigh diagram leaves out the load_cov.").text)
    shares = attempt("table of damage shares", lambda: shares_of(case))
    tests = attempt(
        "ranking of further tests",
        lambda: rank_tests(case, default_candidates(case, shares), reliability, confidence),
    )
    names = {f"mission {number}": mission for number, mission in enumerate(mix or (), 1)}
    if shares is not None and names:
        shares = shares.replace({"level": names})
    if tests is not None and names:
        tests = tests.replace(
            {"test": {f"{k}, repeated": f"{v}, repeated" for k, v in names.items()}}
        )
    split = attempt("variance split", lambda: split_of(cases, weights))
    if split is not None and not case.fit.model.has_blocks:
        texts += _untested_share(split)
    steps = attempt("table of the steps to the part", lambda: steps_of(case, split))
    own_curve = predictions[best].reliability_curve
    curve = attempt("reliability curve at that confidence", lambda: own_curve(None, confidence))
    return MissionReview(
        predictions=predictions,
        stacked=whole,
        best=best,
        design=design,
        damage_shares=shares,
        variance_split=split,
        reliability_curve=own_curve() if curve is None else curve,
        next_tests=tests,
        haigh=haigh,
        warnings=tuple(dict.fromkeys(texts)),
        mix=mix,
        steps=steps,
    )


def review_missions(
    fits: Mapping[str, Fit],
    comparison: Comparison,
    missions: Mapping[str, Mission],
    options: Mapping[str, Any] | None = None,
) -> dict[str, MissionReview]:
    """Predict each mission by each model, and work out the best model's design values.

    Parameters
    ----------
    options
        By mission: any of ``life``, ``reliability``, ``confidence``, ``small_cycles``, ``group``,
        ``load_cov`` and ``frequency``. Two or more missions with a frequency also make the entry
        ``"mix"``, which takes the most demanding of their options.
    """
    return {
        name: _review(name, fits, comparison, duty)
        for name, duty in duties_of(missions, options).items()
    }
