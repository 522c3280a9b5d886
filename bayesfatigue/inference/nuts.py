"""The reference sampler: nutpie's NUTS on the compiled PyMC model."""

import inspect
import sys
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import nutpie
import xarray as xr
from nutpie.compiled_pyfunc import from_pyfunc

from bayesfatigue.errors import InputError
from bayesfatigue.inference.diagnostics import ESS_LEAST, Run, diagnose
from bayesfatigue.inference.graph import build_model, compile_density, verify
from bayesfatigue.inference.progress import status
from bayesfatigue.probability.posterior import Posterior, Sampling

_MOST_ATTEMPTS = 4
_DEFAULT_DRAWS = Sampling().chains * Sampling().draws
_STATS = ["diverging", "energy", "step_size", "n_steps", "depth", "logp"]


def _compile(target: Posterior, weights: Any, starts: Any) -> Any:
    """The model as nutpie takes it. Each chain starts at one of the `starts`."""
    density, size = compile_density(build_model(target, weights)), starts.shape[1]
    return from_pyfunc(
        size,
        lambda: density,
        lambda *_: lambda point: {"point": np.array(point)},
        [np.dtype(float)],
        [(size,)],
        ["point"],
        make_initial_point_fn=lambda seed: np.array(np.random.default_rng(seed).choice(starts)),
    )


def _draw(compiled: Any, settings: Sampling, seed: int, low_rank: bool, progress: bool) -> Any:
    options: dict[str, Any] = {}
    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        options["adaptation"] = "low_rank" if low_rank else "diag"
    else:
        options["low_rank_modified_mass_matrix"] = low_rank
    try:
        with warnings.catch_warnings(action="ignore"):
            trace = nutpie.sample(
                compiled,
                draws=settings.draws,
                tune=settings.tune,
                chains=settings.chains,
                target_accept=settings.target_accept,
                seed=seed,
                save_warmup=False,
                cores=1,  # the density holds the interpreter's lock, and has one workspace
                progress_bar=progress and sys.stderr.isatty(),
                **options,
            )
    except RuntimeError as error:
        raise InputError(
            f"The sampler could not run ({str(error).splitlines()[0]}). Check that the priors and "
            "fixed values can describe these tests."
        ) from error
    stats = trace["sample_stats"]
    stats = stats.to_dataset() if isinstance(stats, xr.DataTree) else stats
    # On Ctrl-C nutpie hands back what it has, which must not pass for a finished run.
    if stats.sizes.get("draw", 0) < settings.draws or stats["logp"].isnull().any():
        raise KeyboardInterrupt
    return trace["posterior"]["point"].to_numpy(), stats


def sample(
    target: Posterior,
    weights: Any,
    convert: Callable[[Any], dict[str, Any]],
    settings: Sampling,
    rng: np.random.Generator,
    progress: bool = False,
) -> Run:
    """Sample, and go again with smaller steps and more draws while the diagnostics fail.

    `convert` turns points shaped (chain, draw, coordinate) into named draws.
    """
    starts = target.starts(weights, rng)
    heights = target.log_density(starts, weights)
    with status(progress, "compiling for NUTS, which can take minutes the first time"):
        compiled = _compile(target, weights, starts[heights >= np.median(heights)])
    used, seed = settings, int(rng.integers(2**32))
    for attempt in range(1, _MOST_ATTEMPTS + 1):
        # Learning correlations suits most posteriors; a curved one may do better without.
        points, stats = _draw(compiled, used, seed, attempt < _MOST_ATTEMPTS, progress)
        step = used.draws // 25
        some = points[:, ::step].reshape(-1, points.shape[-1])
        verify(stats["logp"].to_numpy()[:, ::step].ravel(), target.log_density(some, weights))
        draws = convert(points)
        diagnostics = diagnose(draws, int(stats["diverging"].sum()))
        diagnostics |= {"attempts": attempt, "target_accept": used.target_accept}
        run = Run(draws, stats[_STATS].drop_attrs(), diagnostics)
        # A run that was asked to be short is not lengthened, only warned of.
        lengthen = not run.mixed and settings.draws * settings.chains >= 4 * ESS_LEAST
        apart = diagnostics["rhat_max"] > 1.2 and attempt > 1  # more care does not mend that
        # A long run meets rare divergences that a default one would not. They are only warned of.
        diverges = diagnostics["divergences"] >= max(1, stats["logp"].size / _DEFAULT_DRAWS)
        if apart or not (lengthen or diverges):
            break
        if lengthen:
            used = replace(used, draws=min(2 * used.draws, 10**5), tune=min(2 * used.tune, 10**5))
        if diverges:
            used = replace(used, target_accept=1 - (1 - used.target_accept) / 4)
    return run
