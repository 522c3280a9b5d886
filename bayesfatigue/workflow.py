"""A study from files to report."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from bayesfatigue.assessment.checks import held_out
from bayesfatigue.assessment.crack_checks import check_cracks
from bayesfatigue.errors import FatigueWarning, InputError, collect_warnings
from bayesfatigue.io.saved.atomic import write_atomically
from bayesfatigue.io.saved.json import to_json
from bayesfatigue.io.saved.results import REPORT, SUMMARY, TABLES, ResultsFolder
from bayesfatigue.io.study import Study, read_study
from bayesfatigue.io.study.models import default_model, each_criterion
from bayesfatigue.parallel import in_parallel
from bayesfatigue.probability.crack_fit import CrackFit, digest_crack_inputs
from bayesfatigue.probability.fit import Fit
from bayesfatigue.probability.posterior import Sampling
from bayesfatigue.probability.provenance import digest_inputs
from bayesfatigue.report.assembly import assemble
from bayesfatigue.report.results import Assessment

Progress = Callable[[str], None]


class _Job(NamedTuple):
    """One model of a study: the digest of what decides its posterior, and how to fit and check it.

    `sample` takes whether to show progress. `finish` takes the fit, and what to call on a refit.
    """

    inputs: str
    sample: Callable[[bool], Any]
    finish: Callable[[Any, Progress], Fit | CrackFit]
    doing: str = "sampling"


def _life_job(study: Study, name: str) -> _Job:
    spec, sampling = study.models[name], Sampling(**study.sampling)

    def sample(progress: bool) -> Fit:
        from bayesfatigue.inference import fit

        given = spec, study.data, study.material
        return fit(*given, seed=study.seed, sampling=sampling, progress=progress)

    def finish(fit: Fit, on_refit: Progress) -> Fit:
        fit = held_out.check(fit, on_refit, leave_out=study.leave_out)
        return fit.amended(stress_unit=study.stress_unit)

    return _Job(
        digest_inputs(spec, study.material, study.data, sampling, study.seed), sample, finish
    )


def _crack_job(study: Study, name: str, done: Mapping[str, Any]) -> _Job:
    """The part decides nothing of the posterior. Its initiation may be a life fit in `done`."""
    spec, records = study.crack_models[name], study.crack_records
    given: dict[str, Any] = {"published": spec.published, "priors": spec.priors}
    given |= {"sampling": Sampling(**study.sampling), "seed": study.seed}

    def sample(progress: bool) -> CrackFit:
        from bayesfatigue.inference.cracks import fit_crack_growth

        return fit_crack_growth(records, spec.geometry, progress=progress, **given)

    def finish(fit: CrackFit, on_refit: Progress) -> CrackFit:
        part = spec.part
        if part and (source := spec.initiation_model):
            if source not in done:
                raise InputError(f"Its initiation is by model {source}, which could not be fitted.")
            part = replace(part, initiation=done[source])
        return replace(check_cracks(fit, on_refit), part=part, stress_unit=study.stress_unit)

    doing = "sampling" if records else "drawing from the published constants"
    return _Job(digest_crack_inputs(records, spec.geometry, **given), sample, finish, doing)


def _run(
    jobs: Mapping[str, _Job],
    done: Mapping[str, Fit | CrackFit],
    folder: ResultsFolder | None,
    say: Progress | None,
) -> Iterator[tuple[str, Fit | CrackFit | Exception]]:
    """Each model's checked fit or its error. Any earlier fit of the same inputs is reused."""
    like = {fit.inputs: fit for fit in done.values()}
    earlier = {
        name: (folder and folder.finished_fit(name, job.inputs)) or like.get(job.inputs)
        for name, job in jobs.items()
    }
    if list(earlier.values()).count(None) > 1:
        import_module("bayesfatigue.inference")  # once, and not in each worker

    def work(name: str, tell: Progress) -> Fit | CrackFit:
        job, fit = jobs[name], earlier[name]
        with collect_warnings():  # the fit keeps its own
            if fit is None:
                tell(f"{name}: {job.doing}")
                fit = job.sample(bool(say))
                if fit.names:
                    tell(f"{name}: leaving each specimen out")
            else:
                tell(f"{name}: inputs unchanged, reusing the saved fit")
            return job.finish(fit, lambda what: tell(f"{name}: fitting again without {what}"))

    names = list(jobs)
    return ((names[place], outcome) for place, outcome in in_parallel(work, names, say))


def _fit_models(
    study: Study, folder: ResultsFolder | None, say: Progress | None
) -> tuple[dict[str, Fit | CrackFit], dict[str, str]]:
    fits: dict[str, Fit | CrackFit] = {}
    errors: dict[str, Exception] = {}
    # A crack model may need a life model, or share the fit of another crack model.
    stages = [{name: _life_job(study, name) for name in study.models}]
    stages += [{name: _crack_job(study, name, fits)} for name in study.crack_models]
    for jobs in stages:
        for name, outcome in _run(jobs, fits, folder, say):
            if isinstance(outcome, Exception):  # one model failing must not lose the others
                errors[name] = outcome
                continue
            fits[name] = outcome
            if folder:
                folder.keep_fit(name, outcome)
    order = [*study.models, *study.crack_models]
    fits = {name: fits[name] for name in order if name in fits}
    errors = {name: errors[name] for name in order if name in errors}
    failures = {
        name: str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        for name, error in errors.items()
    }
    if not fits:
        for fault in errors.values():
            if not isinstance(fault, InputError):
                raise fault
        reasons = {text: [n for n in failures if failures[n] == text] for text in failures.values()}
        lines = [f"model {', '.join(names)}: {text}" for text, names in reasons.items()]
        raise InputError(f"{study.path}: " + "\n".join(lines))
    return fits, failures


def publish(assessment: Assessment, folder: ResultsFolder) -> None:
    """Write the report, the tables and the summary into a prepared folder."""
    from bayesfatigue.report.page import write_report
    from bayesfatigue.report.tables import write_tables

    with folder.publishing(list(assessment.fits)) as staged:
        write_tables(assessment, staged / TABLES)
        write_report(assessment, staged / REPORT)
        tables = sorted(file.name for file in (staged / TABLES).iterdir())
        with write_atomically(staged / SUMMARY) as temporary:
            content = to_json({**assessment.summary(), "tables": tables})
            temporary.write_text(content + "\n", encoding="utf-8")


def assess(
    study: Study | str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    progress: Progress | None = None,
    every_criterion: bool = False,
) -> Assessment:
    """Fit, check and compare a study's models, predict its missions, and report.

    Parameters
    ----------
    study
        A study, its file, or the name of a shipped example.
    out
        The folder for ``report.html``, ``summary.json``, the tables and the fits. Fits already
        there are reused if their inputs are unchanged. None writes nothing.
    progress
        Called with a line about each step, such as `print`. It also turns on progress bars.
    every_criterion
        Fit each criterion that the tests can support, in place of the study's own models.
    """
    raised: list[FatigueWarning] = []
    if not isinstance(study, Study):
        with collect_warnings() as raised:
            study = read_study(study)
    if every_criterion and study.data.specimens:
        base = default_model(study.data, study.missions.values())
        with collect_warnings() as lacking:
            models = each_criterion(
                lambda name: replace(base, criterion=name), study.data, study.material
            )
        study, raised = replace(study, models=models, crack_models={}), raised + lacking
    needy = [name for name, spec in study.models.items() if not spec.from_tensile]
    if needy and not study.data.specimens:
        raise InputError(
            f"{study.path}: there are no tests to fit model {', '.join(needy)} to. Add [data] with "
            'tests = "tests.csv", or block_tests. Without tests, give the material\'s family, '
            'ultimate_strength and E, and choose preset = "from-tensile".'
        )
    folder = None if out is None else ResultsFolder(Path(out))
    if folder:
        folder.prepare()
    fits, failures = _fit_models(study, folder, progress)
    if progress and study.missions:
        progress("predicting the missions")
    assessment = assemble(study, fits, failures, raised)
    if folder:
        if progress:
            progress("writing the report")
        publish(assessment, folder)
    return assessment
