"""The default sampler: PyMC's sequential Monte Carlo from a learned proposal. Nothing compiles."""

import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from pymc.smc.kernels import SMC_KERNEL
from pytensor.compile import Mode

from bayesfatigue.inference.diagnostics import (
    ESS_LEAST,
    UNCOVERED_MOST_IF_HEAVY,
    Run,
    diagnose,
    diagnose_tails,
)
from bayesfatigue.inference.modes import Density
from bayesfatigue.inference.proposal import Learner, Proposal, effective_count
from bayesfatigue.probability.posterior import Sampling

_MOST_ATTEMPTS, _MOST_EXTENSIONS, _ROUNDS = 3, 2, 12
_LEAST_SWEEPS, _MOST_SWEEPS, _MOST_STAGES = 2, 8, 4
_FULL = 3  # the `worth` of a fit that starts from nothing
_MENDABLE = 0.15  # the most of the posterior that may be `uncovered`, for moves to mend
_SETTLED = 1.1  # particles whose spread grew by more have not yet reached the tails
_KEPT = 0.25  # the effective share of the particles that a stage of tempering leaves
_FORGOTTEN = 0.3  # the correlation of particles with where they began, at which moves end


@dataclass
class Populations:
    """The points of each chain and their log densities: as first drawn, and at the end.

    `offers` counts the independent proposals that each particle has had, summed over the chains.
    """

    first: list[tuple[Any, Any]] = field(default_factory=list)
    last: list[tuple[Any, Any]] = field(default_factory=list)
    offers: int = 0

    @property
    def points(self) -> Any:
        """The final particles of all the chains."""
        return np.concatenate([points for points, _ in self.last])


class _Space(pm.Model):
    """One vector of coordinates. The kernel brings the density and the starting points."""

    def initial_point(self, random_seed: Any = None) -> dict[str, Any]:
        # PyMC asks once a chain, and would build a function each time.
        return {value.name: np.zeros(value.type.shape) for value in self.value_vars}


class _Kernel(SMC_KERNEL):
    """Tempers from the proposal to the posterior, and moves all particles in one evaluation.

    What PyMC calls the prior is here the proposal, and its likelihood the importance weight.
    """

    def __init__(
        self,
        density: Density,
        proposal: Proposal,
        effort: int,
        populations: Populations,
        earlier: Populations | None,
        **options: Any,
    ) -> None:
        super().__init__(**options)
        self._density, self._proposal = density, proposal
        self._effort, self._populations, self._earlier = effort, populations, earlier

    def _weighed(self, points: Any) -> tuple[Any, Any]:
        proposed = self._proposal.log_density(points)
        return proposed, self._density(points) - proposed

    def _population(self) -> tuple[Any, Any]:
        return self.tempered_posterior.copy(), self.prior_logp + self.likelihood_logp

    def initialize(self, start: Any, rng: np.random.Generator) -> None:
        self.rng, self.beta, self.iteration = rng, 0.0, 0
        self.tempered_posterior = self._proposal.draw(self.draws, rng)
        self.prior_logp, self.likelihood_logp = self._weighed(self.tempered_posterior)
        self._populations.first.append(self._population())
        self._populations.offers += 1
        effective_count(self.likelihood_logp)  # refuses a population of which none has density
        if self._earlier:  # the fresh draws then serve only to judge the proposal
            points, found = self._earlier.last[len(self._populations.last)]
            self.tempered_posterior, self.prior_logp = (
                points.copy(),
                self._proposal.log_density(points),
            )
            self.likelihood_logp = found - self.prior_logp

    def update_beta_and_weights(self) -> None:
        if self._earlier:  # these are at the posterior already
            self.beta, self.weights = 1.0, np.full(self.draws, 1 / self.draws)
            return
        # A proposal that needs more stages is no use, and the diagnostics will say so.
        self.threshold = _KEPT if self.iteration < _MOST_STAGES else 0.0
        super().update_beta_and_weights()

    def mutate(self) -> None:
        """Metropolis sweeps: one of independent proposals, then one of local steps, and so on."""
        rng, points = self.rng, self.tempered_posterior
        began = points - points.mean(axis=0)
        for sweep in range(1, self._effort * _MOST_SWEEPS + 1):
            if sweep % 2:
                proposed = self._proposal.draw(self.draws, rng)
                self._populations.offers += 1
            else:
                proposed = self._proposal.step(points, rng.uniform(0.1, np.pi / 2, self.draws), rng)
            prior, weight = self._weighed(proposed)
            taken = self.beta * (weight - self.likelihood_logp) > -rng.exponential(size=self.draws)
            points[taken] = proposed[taken]
            self.prior_logp[taken], self.likelihood_logp[taken] = prior[taken], weight[taken]
            memory = np.mean(began * points, axis=0) / np.mean(began**2 + 1e-300, axis=0)
            if sweep >= self._effort * _LEAST_SWEEPS and memory.max() < _FORGOTTEN:
                break
        if self.beta == 1:
            self._populations.last.append(self._population())

    def sample_stats(self) -> dict[str, float]:
        return {"beta": self.beta}

    def sample_settings(self) -> dict[str, float]:
        return {}


@contextmanager
def _quietly_in_python() -> Iterator[None]:
    """Keep PyMC from compiling, logging and warning."""
    log = logging.getLogger("pymc")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        flags = pytensor.config.change_flags(cxx="", mode=Mode("py", None))
        with flags, warnings.catch_warnings(action="ignore"):
            yield
    finally:
        log.setLevel(level)


def draw(
    density: Density,
    proposal: Proposal,
    settings: Sampling,
    rng: np.random.Generator,
    effort: int = 1,
    earlier: Populations | None = None,
) -> Populations:
    """Run each chain as a population of particles, or move the `earlier` ones on.

    Copies of a particle stay side by side.
    """
    populations = Populations()
    with _quietly_in_python(), _Space(model=None):
        pm.Flat("point", shape=proposal.size)
        pm.sample_smc(
            settings.draws,
            _Kernel,
            chains=settings.chains,
            cores=1,
            blas_cores=None,
            random_seed=rng,
            progressbar=False,
            compute_convergence_checks=False,
            return_inferencedata=False,
            density=density,
            proposal=proposal,
            effort=effort,
            populations=populations,
            earlier=earlier,
        )
    return populations


def judge(populations: Populations, proposal: Proposal, convert: Callable[[Any], Any]) -> Run:
    """The final particles as named draws, with their diagnostics."""
    first, last = (
        np.concatenate([found - proposal.log_density(points) for points, found in chains])
        for chains in (populations.first, populations.last)
    )
    points, found = map(np.array, zip(*populations.last, strict=True))
    draws, dims = convert(points), ("chain", "draw")
    stats = xr.Dataset(
        {"diverging": (dims, np.zeros(found.shape, bool)), "logp": (dims, found)},
        {name: np.arange(size) for name, size in zip(dims, found.shape, strict=True)},
    )
    tails = diagnose_tails(points, first, last, populations.offers / len(points))
    return Run(draws, stats, diagnose(draws, 0) | tails)


def sample(
    density: Density,
    start: Proposal,
    convert: Callable[[Any], dict[str, Any]],
    settings: Sampling,
    rng: np.random.Generator,
    worth: float = _FULL,
) -> Run:
    """Learn a proposal and sample. While the diagnostics fail, learn more and move for longer.

    Parameters
    ----------
    convert
        Turns points shaped (chain, draw, coordinate) into named draws.
    worth
        How many batches of independent draws the proposal should be learned from.
    """
    learner = Learner(density, start, rng)
    batch = max(2 * settings.tune, 100 * start.size)
    too_few = settings.draws * settings.chains < 2 * ESS_LEAST  # for any effort to mend

    def is_sound(run: Run) -> bool:
        return not run.faults or (too_few and run.finished(settings))

    for attempt in range(1, _MOST_ATTEMPTS + 1):
        batches = [attempt * batch] * _ROUNDS
        # A proposal that is still creeping along a tail can pass the diagnostics without its end.
        if attempt == 1 and worth >= _FULL:
            batches += [2 * batch] * _ROUNDS
        proposal = learner.learn(batches, worth)
        populations = draw(density, proposal, settings, rng, attempt)
        learner.add(*map(np.concatenate, zip(*populations.first, strict=True)))
        run = judge(populations, proposal, convert)
        # Moves part the copies of a heavy particle, where starting again makes new ones. They
        # cannot be trusted to mend a proposal that is far out.
        for _ in range(_MOST_EXTENSIONS * (run.diagnostics["uncovered"] <= _MENDABLE)):
            # A thin proposal leaves thin tails even where it passes.
            thin = run.diagnostics["uncovered"] > UNCOVERED_MOST_IF_HEAVY
            if is_sound(run) and (too_few or not thin or worth < _FULL):
                break
            points = populations.points
            proposal = proposal.refined(points, np.full(len(points), 1 / len(points)), rng)
            populations = draw(density, proposal, settings, rng, attempt, populations)
            if np.all(populations.points.std(axis=0) < _SETTLED * points.std(axis=0)):
                run = judge(populations, proposal, convert)
        run.diagnostics.update(attempts=attempt, target_accept=settings.target_accept)
        if is_sound(run):
            break
    return run
