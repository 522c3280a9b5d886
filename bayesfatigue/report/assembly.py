"""From fits to an assessment: those of a study, or saved ones on their own."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from pathlib import Path

from bayesfatigue.assessment.any_model import check
from bayesfatigue.assessment.checks.caveats import study_warnings
from bayesfatigue.assessment.checks.comparison import compare
from bayesfatigue.assessment.checks.suspects import suspect_rows, suspect_warnings, suspects_under
from bayesfatigue.assessment.cracks.lives import crack_fit_warnings
from bayesfatigue.assessment.cracks.review import compare_cracks, with_cracks
from bayesfatigue.assessment.prediction.duties import duties_of
from bayesfatigue.assessment.review import MissionReview, review_missions
from bayesfatigue.errors import FatigueWarning, collect_warnings
from bayesfatigue.io.saved.crack_fits import inner_fit
from bayesfatigue.io.study import MissionOptions, Study
from bayesfatigue.io.tables import Table
from bayesfatigue.loading.missions import Dataset, Mission
from bayesfatigue.mechanics.material import Material
from bayesfatigue.probability.crack_fit import CrackFit
from bayesfatigue.probability.fit import Fit
from bayesfatigue.report.results import Assessment


def assemble(
    study: Study,
    fits: Mapping[str, Fit | CrackFit],
    failures: Mapping[str, str],
    raised: Iterable[FatigueWarning] = (),
) -> Assessment:
    """Compare a study's checked fits, and predict its missions."""
    lives = {name: fit for name, fit in fits.items() if isinstance(fit, Fit)}
    cracks = {name: fit for name, fit in fits.items() if isinstance(fit, CrackFit)}
    comparison = compare(lives) if lives else compare_cracks(cracks)
    reviews: dict[str, MissionReview] = {}
    with collect_warnings():  # each review keeps its own
        if lives:
            reviews = review_missions(lives, comparison, study.missions, study.mission_options)
        reviews = with_cracks(reviews, cracks, study.missions, study.mission_options)
    warnings = [warning.study_text for warning in raised]
    warnings += study_warnings(lives, failures, {name: r.warnings for name, r in reviews.items()})
    for name, fit in cracks.items():
        warnings += [t.warning.changed(models=[name]).study_text for t in crack_fit_warnings(fit)]
    suspects = None
    if lives and (best := lives[comparison.best]).spec.slips:
        duties = duties_of(study.missions, study.mission_options).items()
        rated = {n: duty.service for n, duty in duties if comparison.best in reviews[n].predictions}
        with collect_warnings() as doubts:
            suspects = suspects_under(best, rated) if rated else suspect_rows(best)
        doubts += suspect_warnings(suspects)
        warnings += [doubt.changed(models=[comparison.best]).study_text for doubt in doubts]
    return Assessment(study, fits, failures, comparison, reviews, tuple(warnings), suspects)


def checked(fit: Fit | CrackFit) -> Fit | CrackFit:
    """The fit with its specimens left out, and those of any life fit within it."""
    if isinstance(fit, CrackFit) and fit.part and (inner := inner_fit(fit)):
        fit = fit.with_part(replace(fit.part, initiation=check(inner)))
    return check(fit)


def assess_fits(
    fits: Mapping[str, Fit | CrackFit],
    title: str,
    missions: Mapping[str, Table[Mission]] | None = None,
    options: MissionOptions | None = None,
) -> Assessment:
    """The assessment of fits that have no study file. All the missions take the same options."""
    with collect_warnings():  # each fit keeps its own
        fits = {name: checked(fit) for name, fit in fits.items()}
    lives = {name: fit for name, fit in fits.items() if isinstance(fit, Fit)}
    missions, first = missions or {}, next(iter(fits.values()))
    tested = next(iter(lives.values()), None)
    study = Study(
        title=title,
        seed=first.seed,
        material=tested.model.material if tested else Material(),
        data=tested.data if tested else Dataset(),
        models={name: fit.spec for name, fit in lives.items()},
        missions={name: table.content for name, table in missions.items()},
        mission_options=dict.fromkeys(missions, options or MissionOptions()),
        tables={f"missions.{name}": table for name, table in missions.items()},
        stress_unit=first.stress_unit,
        sampling=asdict(first.sampling),
        path=Path(),
        sha256="",
    )
    return assemble(study, fits, {})
