"""Every mission of a study by its crack models, beside what its life models found."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import pandas as pd

from bayesfatigue.assessment.checks.baseline import constant_life
from bayesfatigue.assessment.checks.caveats import fit_warnings
from bayesfatigue.assessment.checks.comparison import BASELINE, Comparison
from bayesfatigue.assessment.checks.leave_one_out import score
from bayesfatigue.assessment.cracks.diagrams import crack_haigh
from bayesfatigue.assessment.cracks.inspection import InspectionRisk, inspect_case
from bayesfatigue.assessment.cracks.lives import (
    CrackCase,
    CrackPrediction,
    crack_fit_warnings,
    in_initiation,
    predict_crack_case,
)
from bayesfatigue.assessment.prediction.duties import Duty, duties_of
from bayesfatigue.assessment.prediction.reliability import target_warnings
from bayesfatigue.assessment.review import MissionReview
from bayesfatigue.errors import FatigueWarning, InputError, ModelFailedWarning, WarningText
from bayesfatigue.loading.missions import Dataset, Level, Mission, Specimen
from bayesfatigue.probability.crack_fit import CrackFit
from bayesfatigue.probability.fit import Fit

CRACK_LIMITS = (
    "Cracks grow by linear elastic fracture mechanics in the opening mode, with no threshold, "
    "retardation, short-crack effect, residual stress or environment. Net-section yield is not "
    "checked, the toughness is taken as exact, and no factor of safety is applied.",
    "The scatter of initiation and growth is lognormal, and the two scatter independently. The "
    "lives of the weakest parts rest on that, which tests cannot confirm.",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CrackReview(CrackPrediction):
    """A crack model's prediction, with what the mission's target and inspections ask for.

    Parameters
    ----------
    target
        The ``life``, ``reliability`` and ``confidence`` asked for, and the ``nominal_life`` there.
    """

    target: Mapping[str, float] | None = None
    haigh: pd.DataFrame | None = None
    inspection: InspectionRisk | None = None

    def summary(self) -> dict[str, Any]:
        """The mission's entry under the model in ``summary.json``."""
        return super().summary() | {
            "target": self.target,
            "haigh": None if self.haigh is None else self.haigh.to_dict("records"),
            "inspection": self.inspection.summary() if self.inspection else None,
        }


def crack_baseline(fit: CrackFit) -> pd.DataFrame:
    """Each record's cycles as predicted by one lognormal life for all the others."""
    lives = {record.name: record.cycles[-1] - record.cycles[0] for record in fit.records}
    specimens = tuple(Specimen(name, (Level(None, life, life),)) for name, life in lives.items())
    return constant_life(Dataset(block_tests=specimens)).assign(table="crack_records")


def compare_cracks(fits: Mapping[str, CrackFit]) -> Comparison:
    """The scores of a study that has crack models alone. The first that has a part answers."""
    best = next((name for name, fit in fits.items() if fit.part), next(iter(fits)))
    tables = {name: fit.left_out for name, fit in fits.items() if fit.left_out is not None}
    baseline, verdict = pd.DataFrame(), "No crack record could be left out to check the model."
    if best in tables:
        tables[BASELINE] = baseline = crack_baseline(fits[best])
    table = pd.DataFrame.from_dict({n: score(t) for n, t in tables.items()}, orient="index")
    table = table.reindex(list(dict.fromkeys([best, *tables]))).rename_axis("model")
    table["weight"] = pd.Series({best: 1.0})
    if best in tables:
        errors = table["loo_rmse_log10"]
        verdict = (
            f"Model {best} predicts left-out crack records with an RMSE of {errors[best]:.3f} in "
            f"log10 cycles, and one constant life with {errors[BASELINE]:.3f}."
        )
        verdict += " Each crack model has its own part, so they are not ranked." * (len(fits) > 1)
    return Comparison(table, best, verdict, baseline)


def _review(fit: CrackFit, duty: Duty) -> CrackReview:
    service, options, mix = duty
    flown = list(zip(service.missions, service.shares, strict=True))
    case = CrackCase.of(fit, flown, service.group, service.load_cov)
    prediction, life = predict_crack_case(case), options.get("life")
    raised: list[FatigueWarning] = []

    def attempt(what: str, work: Callable[[], Any]) -> Any:
        try:
            return work()
        except InputError as error:  # an extra failing must not lose the lives
            raised.append(FatigueWarning(f"There is no {what}. {error}"))
            return None

    found: dict[str, Any] = {}
    if life is not None:
        levels = options.get("reliability") or 0.999, options.get("confidence") or 0.95
        raised += target_warnings(*levels)
        bound = attempt("verdict on the target", lambda: prediction.b_life(*levels))
        names = ("life", "reliability", "confidence", "nominal_life")
        if bound is not None:
            found["target"] = dict(zip(names, (life, *levels, bound), strict=True))
        small = options.get("small_cycles")
        if not mix:
            found["haigh"] = attempt(
                "Haigh diagram", lambda: crack_haigh(case, life, levels, small)
            )
        if found.get("haigh") is not None and case.load_cov:
            raised.append(FatigueWarning("The Haigh diagram leaves out the load_cov."))
        if plan := options.get("inspection"):
            risk = attempt(
                "risk under inspection", lambda: inspect_case(case, plan, life, levels[1])
            )
            found["inspection"] = risk
            raised += [text.warning for text in risk.warnings] if risk else []
    texts = dict.fromkeys([*(warning.text for warning in raised), *prediction.warnings])
    own = {field.name: getattr(prediction, field.name) for field in fields(prediction)}
    return replace(CrackReview(**own, **found), warnings=tuple(texts))


def _about_mission(
    fit: CrackFit, found: CrackReview, earlier: MissionReview | None
) -> list[WarningText]:
    """The prediction's warnings, less those that the study gives elsewhere."""
    said = crack_fit_warnings(fit)
    if fit.part and isinstance(fit.part.initiation, Fit):
        said += in_initiation(
            [*fit_warnings(fit.part.initiation), *(earlier.warnings if earlier else ())]
        )
    return [text for text in found.warnings if text not in said]


def with_cracks(
    reviews: Mapping[str, MissionReview],
    fits: Mapping[str, CrackFit],
    missions: Mapping[str, Mission],
    options: Mapping[str, Any],
) -> dict[str, MissionReview]:
    """The life models' `reviews`, if any, with each crack model among their predictions."""
    merged = dict(reviews)
    for name, duty in duties_of(missions, options).items() if fits else ():
        earlier, found, texts = reviews.get(name), {}, []
        for model, fit in fits.items():
            try:
                found[model] = _review(fit, duty)
            except InputError as error:
                message = f"Model {model} cannot evaluate this mission. {error}"
                texts.append(ModelFailedWarning(message).text)
                continue
            models = [model] if reviews or len(fits) > 1 else []
            about = _about_mission(fit, found[model], earlier)
            texts += [text.warning.changed(models=models).text for text in about]
        if earlier:
            predictions = {**earlier.predictions, **found}
            merged[name] = replace(
                earlier, predictions=predictions, warnings=(*earlier.warnings, *texts)
            )
        elif found:
            best, first = next(iter(found.items()))
            merged[name] = MissionReview(
                predictions=found,
                stacked=first,
                best=best,
                design=None,
                damage_shares=None,
                variance_split=None,
                reliability_curve=first.reliability_curve(),
                next_tests=None,
                haigh=first.haigh,
                warnings=tuple(texts),
                mix=duty.mix,
            )
        else:
            raise InputError(f"Mission '{name}': " + " ".join(str(t.warning) for t in texts))
    return merged
