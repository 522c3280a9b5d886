"""Learn a proposal that covers a posterior, by adaptive importance sampling."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesfatigue.inference.bends import Bends
from bayesfatigue.inference.mixture import Mixture
from bayesfatigue.inference.modes import Density

_MOST_COMPONENTS = 10


def _weights(log_weights: Any) -> Any:
    if not np.isfinite(log_weights.max()):
        raise FloatingPointError("no proposed point has any density")
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def effective_count(log_weights: Any) -> float:
    """How many independent draws weighted ones are worth (Kish's measure)."""
    return float(1 / np.sum(_weights(log_weights) ** 2))


def _tempered(log_weights: Any, least: float) -> Any:
    """The weights, raised to a power that leaves `least` effective points to learn from."""
    power = 1.0
    while effective_count(power * log_weights) < least and power > 1e-6:
        power *= 0.8
    return _weights(power * log_weights)


@dataclass(frozen=True)
class Proposal:
    """A mixture, bent to follow the posterior."""

    mixture: Mixture
    bends: Bends

    @classmethod
    def straight(cls, mixture: Mixture) -> "Proposal":
        """The mixture as it is."""
        return cls(mixture, Bends.none(mixture.means.shape[1]))

    @classmethod
    def of(cls, points: Any, rng: np.random.Generator) -> "Proposal":
        """Fitted to draws of equal weight."""
        covariance = np.atleast_2d(np.cov(points.T))
        root = np.linalg.cholesky(covariance + np.diag(1e-9 * np.diag(covariance) + 1e-18))
        proposal = cls.straight(Mixture(np.ones(1), points.mean(axis=0)[None], root[None]))
        for _ in range(2):
            proposal = proposal.refined(points, np.full(len(points), 1 / len(points)), rng)
        return proposal

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return len(self.bends.centre)

    def log_density(self, points: Any) -> Any:
        """ln of the density at points shaped (point, coordinate)."""
        straight, log_jacobian = self.bends.straightened(points)
        return self.mixture.log_density(straight) + log_jacobian

    def draw(self, count: int, rng: np.random.Generator) -> Any:
        """Independent points."""
        return self.bends.bent(self.mixture.draw(count, rng))

    def step(self, points: Any, angles: Any, rng: np.random.Generator) -> Any:
        """`Mixture.step`, along the bends."""
        return self.bends.bent(self.mixture.step(self.bends.straightened(points)[0], angles, rng))

    def refined(self, points: Any, weights: Any, rng: np.random.Generator) -> "Proposal":
        """Fit weighted points, with new components where the present ones fall furthest short."""
        most = 30 * max(self.size, 10) ** 2  # a component's numbers go as the square of its size
        if len(points) > most:  # light points are thinned, and the survivors weigh more
            kept = rng.random(len(points)) < weights * most
            weights = kept * np.maximum(weights, 1 / most)
        points, weights = points[weights > 0], weights[weights > 0] / weights.sum()
        bends = Bends.of(points, weights)
        points, means = bends.straightened(points)[0], self.bends.bent(self.mixture.means)
        mixture = replace(self.mixture, means=bends.straightened(means)[0])
        afforded = 1 / np.sum(weights**2) / (1.5 * (self.size + 1) * (self.size + 2))
        for _ in range(min(3, int(min(afforded, _MOST_COMPONENTS)) - len(mixture.shares))):
            reach = weights * mixture.squares(points).min(axis=0) ** 2
            mixture = mixture.grown(rng.choice(points, p=reach / reach.sum()))
        return Proposal(mixture.fitted(points, weights).flattened(), bends)


class Learner:
    """Draws from each proposal in turn, and fits the next to all the points so far.

    A point is weighed against all the proposals together, so none is wasted.
    """

    def __init__(self, density: Density, proposal: Proposal, rng: np.random.Generator) -> None:
        self.density, self.proposal, self._rng = density, proposal, rng
        self._used: list[tuple[Proposal, int]] = []
        self._points = np.empty((0, proposal.size))
        self._log_density, self._log_drawn = np.empty(0), np.empty(0)

    def add(self, points: Any, log_density: Any) -> None:
        """Keep points that were drawn from the present proposal."""
        added = np.log(len(points)) + self.proposal.log_density(self._points)
        self._used.append((self.proposal, len(points)))
        drawn = [np.log(count) + proposal.log_density(points) for proposal, count in self._used]
        self._log_drawn = np.r_[np.logaddexp(self._log_drawn, added), np.logaddexp.reduce(drawn)]
        self._points = np.r_[self._points, points]
        self._log_density = np.r_[self._log_density, log_density]

    def learn(self, batches: list[int], worth: float) -> Proposal:
        """Draw batches of these sizes until the proposal is good and the points `worth` so many."""
        for batch in batches:
            points = self.proposal.draw(batch, self._rng)
            found = self.density(points)
            efficiency = effective_count(found - self.proposal.log_density(points)) / batch
            self.add(points, found)
            log_weights = self._log_density - self._log_drawn
            # What the present proposal lacks counts for more, since it is the tails that suffer.
            lack = self._log_density - self.proposal.log_density(self._points)
            weights = _tempered(log_weights + 0.3 * lack, batch / 5)
            self.proposal = self.proposal.refined(self._points, weights, self._rng)
            if efficiency > 0.3 and effective_count(log_weights) > worth * batch:
                break
        return self.proposal
