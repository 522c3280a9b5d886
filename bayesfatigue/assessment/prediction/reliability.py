"""Numbers read from a life distribution, and the Monte Carlo error that they keep."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from bayesfatigue.assessment.prediction.service import evenly, fraction
from bayesfatigue.errors import FatigueWarning, InputError
from bayesfatigue.probability.life import NEVER, Floats, LifeDistribution
from bayesfatigue.rounding import three_figures_down

_BATCHES = 20
_FEWEST_BEYOND = 4  # draws on the far side of a bound


def stack_order(lengths: Sequence[int], weights: Sequence[float]) -> tuple[list[Any], Any]:
    """Draws of each model in proportion to its weight, and an order that interleaves them.

    Each model's draws keep their own order, so that a batch of the stack is a batch of each.
    """
    total = max(lengths)
    counts = [max(round(total * weight), 1) for weight in weights]
    places = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
    picks = [evenly(length, count) for length, count in zip(lengths, counts, strict=True)]
    return picks, np.argsort(places, kind="stable")


def stack(parts: Sequence[LifeDistribution], weights: Sequence[float]) -> LifeDistribution:
    """One distribution in which the model is one more thing that the tests leave unknown."""
    if len(parts) == 1:
        return parts[0]
    picks, order = stack_order([len(part) for part in parts], weights)
    widest = max(part.scores.shape[1] for part in parts)
    scores, lives = [], []
    for part, rows in zip(parts, picks, strict=True):
        nodes = part.scores.shape[1]
        columns = np.sort(np.r_[np.arange(nodes), np.full(widest - nodes, nodes // 2)])
        scores.append(part.scores[np.ix_(rows, columns)])
        lives.append(part.log10_life[np.ix_(rows, columns)])
    return LifeDistribution(np.concatenate(scores)[order], np.concatenate(lives)[order])


def error_of_mean(draws: Floats) -> Floats:
    """The standard error of the mean of draws in chain order, from the means of batches."""
    count = min(_BATCHES, len(draws))
    if count < 2:
        return np.zeros(draws.shape[1:])
    means = [batch.mean(axis=0) for batch in np.array_split(draws, count)]
    return np.std(means, axis=0, ddof=1) / np.sqrt(count)


def check_confidence(confidence: float, draws: int) -> None:
    """Refuse a confidence so high that the bound would be merely the worst few draws."""
    if (
        fraction("confidence", confidence) > 0.95
        and (1 - confidence) * draws < _FEWEST_BEYOND - 1e-6
    ):
        most = max(1 - _FEWEST_BEYOND / draws, 0.95)
        raise InputError(
            f"A confidence of {confidence:g} is more than the {draws:,} posterior draws in use can "
            f"resolve. Give at most {most:.4g}."
        )


def target_warnings(reliability: float, confidence: float) -> list[FatigueWarning]:
    """Doubts about a target that may have been given as its complement."""
    return [
        FatigueWarning(
            f"A {name} of {value:g} is on the unsafe side of the median. If you meant a {meant} "
            f"of {value:g}, give {1 - value:.10g}."
        )
        for name, value, meant in (
            ("reliability", reliability, "probability of failure"),
            ("confidence", confidence, "risk"),
        )
        if value < 0.5
    ]


def lower_bound(draws: Floats, confidence: float) -> float:
    """The value that the share `confidence` of the draws reach."""
    return float(np.quantile(draws, 1 - confidence, method="inverted_cdf"))


def error_of_bound(draws: Floats, confidence: float) -> float:
    """The standard error of `lower_bound`: that of the share below it, over the density there."""
    share, bound = 1 - confidence, lower_bound(draws, confidence)
    shorter = (draws <= bound) & (draws < NEVER)
    below = max(float(error_of_mean(shorter.astype(float))), 1 / len(draws))
    low, high = np.quantile(draws, np.clip([share - 2 * below, share + 2 * below], 0, 1))
    return float(high - low) / 4


def b_life_error(lives: LifeDistribution, reliability: float, confidence: float | None) -> float:
    """The Monte Carlo standard error of ln `b_life`, which is about its relative error."""
    if confidence is not None:  # an infinite bound has an error too, if it is nearly finite
        draws = lives.log10_life_at(-special.ndtri(reliability))[:, 0]
        return float(np.log(10) * error_of_bound(draws, confidence))
    life = lives.b_life(reliability)
    if not 0 < life < np.inf:
        return 0.0
    shares = special.ndtr(lives.score_at(np.log10(life) + np.array([-0.01, 0.0, 0.01])))
    slope = (shares[:, 2].mean() - shares[:, 0].mean()) / 0.02
    return float(np.log(10) * min(error_of_mean(shares[:, 1]) / max(slope, 1e-300), NEVER))


def format_life(life: float) -> str:
    """A life for a message, rounded down as in the report.

    >>> format_life(46.87), format_life(99_990.0), format_life(np.inf)
    ('46.8', '99,900', 'infinite')
    """
    rounded = three_figures_down(life)
    if rounded == np.inf:
        return "infinite"
    return f"{rounded:,.0f}" if 100 <= rounded < 1e9 else f"{rounded:.3g}"


def b_name(reliability: float) -> str:
    """B10 for a reliability of 0.9."""
    return f"B{100 * (1 - reliability):.6g}"


def b_life_table(
    lives: LifeDistribution, reliabilities: Sequence[float], confidence: float = 0.95
) -> pd.DataFrame:
    """B-lives, predictive and at `confidence`, each with its relative Monte Carlo error."""
    check_confidence(confidence, len(lives))
    kinds = {"predictive": None, f"lower_{100 * confidence:.6g}": confidence}
    rows = {
        b_name(reliability): {"reliability": reliability}
        | {name: lives.b_life(reliability, level) for name, level in kinds.items()}
        | {
            f"{name}_error": b_life_error(lives, reliability, level)
            for name, level in kinds.items()
        }
        for reliability in reliabilities
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("b_life")


def _span(lives: LifeDistribution, confidence: float) -> Floats:
    """Missions from one failure in a million to nearly all the failures that will ever be."""
    failing = 1 - lives.infinite_probability
    if failing < 1e-9:
        return np.geomspace(1, 1e9, 61)
    last = lives.b_life(1 - failing * (0.99 if failing > 0.999 else 0.9))
    first = min(lives.b_life(1 - 1e-6 * min(1, 100 * failing), c) for c in (None, confidence))
    last = float(np.clip(last, 1e-20, 1e20))
    middle = min(lives.b_life(1 - failing / 2), last)
    last = min(last, 1e4 * max(middle, 1e-20))
    return np.geomspace(float(np.clip(first, last * 1e-10, last / 10)), last, 61)


def reliability_table(
    lives: LifeDistribution, missions: ArrayLike | None = None, confidence: float = 0.95
) -> pd.DataFrame:
    """The failure probability p and the reliability index −Φ⁻¹(p) against missions flown."""
    check_confidence(confidence, len(lives))
    flown = _span(lives, confidence) if missions is None else np.ravel(missions).astype(float)
    if not (len(flown) and (flown >= 0).all()):
        raise InputError("The missions flown are negative or missing. Give zero or more.")
    with np.errstate(divide="ignore"):
        shares = special.ndtr(lives.score_at(np.log10(flown))) * (flown > 0)
    mean, upper = (
        shares.mean(axis=0),
        -np.quantile(-shares, 1 - confidence, 0, method="inverted_cdf"),
    )
    return pd.DataFrame(
        {
            "missions": flown,
            "failure_probability": mean,
            "failure_probability_upper": upper,
            "reliability_index": -special.ndtri(mean),
            "reliability_index_lower": -special.ndtri(upper),
            "failure_probability_error": error_of_mean(shares),
            "confidence": confidence,
        }
    )


def survival_warnings(
    likelihood: Floats, what: str, surprising: float = 0.05
) -> list[FatigueWarning]:
    """Doubts about reweighting draws by the `likelihood` that each gives to service experience."""
    raised = []
    if likelihood.mean() < surprising:
        raised.append(
            FatigueWarning(
                f"The fit gave only a {100 * likelihood.mean():.2g}% chance of {what}. The result "
                "leans on that, so check the history and the model."
            )
        )
    relative = likelihood / likelihood.max()
    worth = relative.sum() ** 2 / (relative**2).sum()
    if worth < min(200, len(likelihood) / 2):
        raised.append(
            FatigueWarning(
                f"Only about {worth:.0f} posterior draws agree with {what}, so the result is "
                "rough. Add the service experience to the block tests, and fit again."
            )
        )
    return raised
