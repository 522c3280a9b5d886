"""Are the default sampler's tails right? Each posterior is compared with a slow reference."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import bayesfatigue as bf
from bayesfatigue.assessment.checks.importance import has_converged
from bayesfatigue.inference.cracks import fit_crack_growth
from bayesfatigue.inference.diagnostics import RHAT_MOST
from bayesfatigue.io.shipped import example_names
from bayesfatigue.parallel import map_in_parallel
from bayesfatigue.probability.provenance import digest
from benchmarks.our_side import laminate_inputs
from tests.synthetic import axial_tests
from validation import awkward

SEEDS = (1, 2, 3, 4, 5)
LONG = bf.Sampling(sampler="nuts", draws=4000)
KEPT = Path(__file__).parents[1] / "build" / "references"
"""The NUTS runs take half an hour together, so each is kept while its posterior stays the same."""

BANDS = {0.05: (0.035, 0.065), 0.01: (0.004, 0.02)}
"""For each of our tails, the shares of the reference that may lie beyond it."""

Draws = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """A posterior. `fit` takes `sampling` and `seed`, and `exact` gives draws without sampling."""

    name: str
    fit: Callable[..., Any]
    mission: bf.Mission | None
    exact: Callable[[], Draws] | None = None

    def draws(self, fit: Any) -> Draws:
        """Those of each constant that varies, and of the mission's B1."""
        values = fit.values()
        names = [name for name in fit.parameters().index if name in values]
        draws = {name: values[name] for name in names if np.ptp(values[name]) > 0}
        if self.mission is not None:
            draws["B1"] = bf.predict(fit, self.mission).distribution.b_life_draws(0.99)
        return draws

    def reference(self, like: Any) -> tuple[Draws, str]:
        """The reference draws, and how they were made. `like` is any fit of this posterior."""
        if self.exact:
            return self.exact(), "quadrature"
        kept = KEPT / f"{_fingerprint(like)}.nc"
        if not kept.exists():
            KEPT.mkdir(parents=True, exist_ok=True)
            bf.save_fit(self.fit(sampling=LONG, seed=0), kept)
        fit = bf.load_fit(kept)
        found = fit.diagnostics
        notes = [f"NUTS, ESS {found['ess_bulk_min']:,.0f}"]
        notes += [f"{found['divergences']} divergent"] * bool(found["divergences"])
        notes += [f"R-hat {found['rhat_max']:.2f}"] * (found["rhat_max"] > RHAT_MOST)
        return self.draws(fit), ", ".join(notes)


def _fingerprint(fit: Any) -> str:
    """A name that changes with the posterior's density, and not with the code that samples it."""
    target, weights = fit.target, np.ones(len(fit.names))
    heights = target.log_density(target.starts(weights, np.random.default_rng(0)), weights)
    priors = [str(quantity.prior) for quantity in target.quantities]
    return digest([[f"{height:.5g}" for height in heights], priors, repr(LONG)])[:16]


def _one_load(stress: float) -> bf.Mission:
    return bf.Mission([bf.Level(bf.cycle(stress_amplitude=stress), 1)])


def two_modes() -> Case:
    """Half the tests lie on one line and half on another, and heavy tails let either be right."""
    stress = np.tile(np.geomspace(350, 650, 5), 2)
    x, scatter, nu, service = np.log10(stress / 600), 0.04, 3.0, 400.0
    lives = np.r_[4.0 - 5 * x[:5], 3.5 - 12 * x[5:]]
    spec = bf.ModelSpec(
        criterion="stress-amplitude",
        curve="basquin",
        scatter="life",
        distribution="student-t",
        priors={"scatter": scatter, "nu": nu},
    )

    def exact() -> Draws:
        # The default priors: of ln(−b), and of ln of the curve at 10⁴ cycles over the typical load.
        edges = np.linspace(-0.2, 0.6, 1000), np.linspace(-3.2, -1.0, 1000)
        level, size = (grid.ravel() for grid in np.meshgrid(*edges))
        typical = np.log(stress).mean()

        def median(load: float, level: Any, size: Any) -> Any:
            return 4 + (typical + level - np.log(load)) / np.exp(size) / np.log(10)

        density = stats.norm.logpdf(level, 0, 1.5) + stats.norm.logpdf(size, -1.8, 0.8)
        for load, life in zip(stress, lives, strict=True):
            density -= (
                (nu + 1) / 2 * np.log1p(((life - median(load, level, size)) / scatter) ** 2 / nu)
            )
        rng, weights = np.random.default_rng(0), np.exp(density - density.max())
        cell = rng.choice(len(weights), 200_000, p=weights / weights.sum())
        level, size = (
            grid[cell] + (edge[1] - edge[0]) * rng.uniform(-0.5, 0.5, len(cell))
            for grid, edge in zip((level, size), edges, strict=True)
        )
        return {
            "A": np.exp(typical + level) * 1e4 ** np.exp(size),
            "b": -np.exp(size),
            "B1": 10 ** (median(service, level, size) + scatter * stats.t.ppf(0.01, nu)),
        }

    fit = partial(bf.fit, spec, axial_tests(stress, 10**lives))
    return Case("two modes", fit, _one_load(service), exact)


def _fit_example(study: Any, name: str, **options: Any) -> Any:
    if name in study.models:
        return bf.fit(study.models[name], study.data, study.material, **options)
    spec, part = study.crack_models[name], study.crack_models[name].part
    if part and spec.initiation_model:
        part = replace(part, initiation=_fit_example(study, spec.initiation_model, **options))
    given = {"published": spec.published, "priors": spec.priors}
    return fit_crack_growth(study.crack_records, spec.geometry, **given, **options).with_part(part)


def cases(reference: Path | None) -> Iterator[Case]:
    """Every model of every example, with its first mission, and three hard posteriors."""
    yield two_modes()
    tc4 = bf.read_study("tc4")
    five = bf.Dataset(awkward.campaigns(tc4.data.tests)["Five specimens"])
    fit = partial(bf.fit, bf.ModelSpec(criterion="suman"), five, tc4.material)
    yield Case("five tests", fit, tc4.missions["flight"])
    if reference is not None:
        fit = partial(bf.fit, *laminate_inputs(reference / "laminate_panel.csv"))
        yield Case("random fatigue limit", fit, _one_load(300))
    for example in example_names():
        study = bf.read_study(example)
        mission = next(iter(study.missions.values()), None)
        for name in (*study.models, *study.crack_models):
            yield Case(f"`{example}`, `{name}`", partial(_fit_example, study, name), mission)


def shares_beyond(ours: Draws, reference: Draws, tail: float) -> dict[str, tuple[float, float]]:
    """For each quantity, the shares of the reference below our lower point and above our upper."""

    def below(own: Any, other: Any) -> float:
        point = np.quantile(own, tail, method="inverted_cdf")
        # Where draws tie at the point, as infinite lives do, ours too have less than `tail` below.
        return float(np.mean(other < point) + tail - np.mean(own < point))

    return {n: (below(ours[n], v), below(-ours[n], -v)) for n, v in reference.items()}


def pooled(case: Case) -> tuple[Draws, list[Any]]:
    """The draws of the default sampler over all seeds, and its fits."""
    fits = [case.fit(sampling=bf.Sampling(), seed=seed) for seed in SEEDS]
    each = [case.draws(fit) for fit in fits]
    return {name: np.concatenate([draws[name] for draws in each]) for name in each[0]}, fits


def row(case: Case) -> str:
    """One line of the table."""
    ours, fits = pooled(case)
    reference, method = case.reference(fits[0])
    cells, outside = [], []
    for tail, (low, high) in BANDS.items():
        shares = shares_beyond(ours, reference, tail)
        cells.append(
            f"{min(map(min, shares.values())):.1%} to {max(map(max, shares.values())):.1%}"
        )
        outside += [name for name, both in shares.items() if min(both) < low or max(both) > high]
    found = [fit.diagnostics for fit in fits]
    counts = {
        "went on": sum(own.get("attempts", 1) > 1 for own in found),
        "fell back to NUTS": sum("fallback" in own for own in found),
        "did not converge": sum(not has_converged(fit) for fit in fits),
    }
    told = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
    verdict = f"**no**: {', '.join(dict.fromkeys(outside))}" if outside else "yes"
    return (
        f"| {case.name} | {method} | {len(reference)} | {' | '.join(cells)} | {verdict} | {told} |"
    )


def table(rows: list[str]) -> str:
    """The section, given its rows."""
    return f"""\
## The sampler's tails

Each posterior is sampled at the default settings with {len(SEEDS)} seeds, and the draws are pooled.
For each constant, and for B1 of a mission, we take our 5% and 95% points and find the share of a
reference that lies beyond each. It should be 3.5% to 6.5%, and 0.4% to 2% beyond our 1% and 99%
points. The table gives the range over all quantities and both tails. NUTS ran {LONG.chains} chains
of {LONG.draws:,} draws. The five tests are from TC4, with seven constants. The two modes come from
made-up tests on two crossing lines, with Student-t scatter.

| Posterior | Reference | Quantities | Beyond 5%, 95% | Beyond 1%, 99% | Within | Of the fits |
|---|---|---|---|---|---|---|
""" + "\n".join(rows)


def section(reference: Path | None) -> str:
    """Compare every case."""
    return table(map_in_parallel(lambda case, _: row(case), list(cases(reference))))
