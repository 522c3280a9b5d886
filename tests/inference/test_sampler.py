"""The default sampler on known densities, and its diagnostics when it is set up to fail."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import bayesfatigue as bf
from bayesfatigue.errors import ConvergenceWarning, SamplerWarning
from bayesfatigue.inference import nuts, smc
from bayesfatigue.inference.diagnostics import diagnose
from bayesfatigue.inference.fitting import draws_dataset, refit_without
from bayesfatigue.inference.mixture import Mixture
from bayesfatigue.inference.modes import laplace_mixture
from bayesfatigue.inference.proposal import Learner, Proposal
from bayesfatigue.inference.sampler import sample_posterior
from bayesfatigue.inference.scores import Scores
from bayesfatigue.probability.priors import parse_prior
from validation import campaigns, tails

pytestmark = pytest.mark.filterwarnings("ignore::bayesfatigue.errors.FatigueWarning")

FLAT = bf.ModelSpec(
    criterion="stress-amplitude",
    curve="basquin",
    scatter="life",
    priors={"intercept": "Flat()", "slope": "Flat()", "scatter": "LogFlat()"},
)


def normal_scores(points):
    """Independent standard normals, where the points are skewed, curved and in a funnel."""
    skewed, curved, *rest = points.T
    funnel = [column * np.exp(-skewed / 2) for column in rest]
    return np.column_stack([np.arcsinh(skewed) * 2, (curved - skewed**2) / 0.1, *funnel])


def awkward(points):
    stretch = -np.log1p(points[:, 0] ** 2) / 2 - (points.shape[1] - 2) * points[:, 0] / 2
    return stretch - np.sum(normal_scores(points) ** 2, axis=1) / 2


def normal(mean, spread):
    return Proposal.straight(Mixture(np.ones(1), np.array([mean]), np.diag(spread)[None]))


def run_from(proposal, density):
    populations = smc.draw(density, proposal, bf.Sampling(), np.random.default_rng(1))
    return smc.judge(populations, proposal, lambda points: {"x": points})


@pytest.mark.parametrize("size", [8, 18])
def test_a_skewed_and_curved_funnel_has_the_right_tails(size):
    rng = np.random.default_rng(1)
    start = Proposal.straight(laplace_mixture(awkward, lambda: rng.normal(size=(16, size))))
    run = smc.sample(awkward, start, lambda points: {"x": points}, bf.Sampling(), rng)
    assert not run.faults
    shares = special.ndtr(normal_scores(run.draws["x"].reshape(-1, size)))
    for beyond in (shares < 0.05, shares > 0.95):
        assert beyond.mean(axis=0) == pytest.approx(0.05, abs=0.015)


def test_two_modes_agree_with_quadrature():
    case = tails.two_modes()
    ours, exact = tails.pooled(case)[0], case.exact()
    assert 0.05 < np.mean(exact["b"] > -0.12) < 0.2
    assert np.mean(ours["b"] > -0.12) == pytest.approx(np.mean(exact["b"] > -0.12), abs=0.015)
    for tail, (low, high) in tails.BANDS.items():
        for name, shares in tails.shares_beyond(ours, exact, tail).items():
            assert low < min(shares) <= max(shares) < high, name


def test_a_proposal_with_thin_tails_fails_though_the_chains_agree():
    def skewed(points):  # ln of an exponential variable, beside normals
        return points[:, 0] - np.exp(points[:, 0]) - np.sum(points[:, 1:] ** 2, axis=1) / 2

    assert not run_from(normal([-0.6, 0, 0], [1.3, 1, 1]), skewed).faults
    run = run_from(normal([0, 0, 0], [0.35, 1, 1]), skewed)
    assert not run.covered
    assert "barely reaches" in next(run.warnings()).text


def test_a_proposal_that_is_far_off_fails():
    run = run_from(normal([6, 0, 0, 0], [0.2, 0.2, 0.2, 0.2]), awkward)
    assert not run.finished(bf.Sampling())


def test_repeated_particles_count_once():
    copies = np.random.default_rng(1).normal(size=(4, 100)).repeat(10, axis=1)
    assert diagnose({"x": copies}, 0)["ess_bulk_min"] == pytest.approx(400, rel=0.25)


def test_a_bent_proposal_is_a_density_and_its_steps_keep_it():
    rng = np.random.default_rng(1)
    proposal = Learner(awkward, normal([0, 0, 0], [1, 1, 1]), rng).learn([1000] * 12, 3)
    points = proposal.draw(40_000, rng)
    mass = np.mean(np.exp(awkward(points) - proposal.log_density(points)))
    assert mass == pytest.approx((2 * np.pi) ** 1.5 * 0.1 / 2, rel=0.02)
    moved = proposal.step(proposal.draw(40_000, rng), np.full(40_000, 0.7), rng)
    assert stats.ks_2samp(points, moved).statistic.max() < 0.015


@given(
    st.sampled_from(["Beta(2, 2)", "HalfNormal(0.25)", "-Gamma(2, 0.1)", "Normal(0, 1)"]),
    st.floats(-7, 7),
)
def test_scores_are_undone_and_state_their_slope(text, score):
    scores = Scores([parse_prior(text)])
    at = np.array([[score], [score + 1e-6], [0.0], [1e-6]])
    points, log_slope = scores.to_points(at)
    assert scores.of(points) == pytest.approx(at, abs=1e-4)
    rises = points[1::2, 0] - points[::2, 0]
    assert log_slope[0] - log_slope[2] == pytest.approx(np.log(rises[0] / rises[1]), abs=1e-3)


def classical_slope(lives, kept=slice(None)):
    """Under flat priors, the posterior of the slope is Student's."""
    line = stats.linregress(np.log10(campaigns.AMPLITUDES[kept]), lives[kept])
    return stats.t(len(lives[kept]) - 2, -line.slope, line.stderr)


def test_nuts_takes_over_from_a_sampler_that_cannot_vouch_and_says_so(monkeypatch):
    def shrunk(self, batches, worth):
        mixture = self.proposal.mixture
        return replace(self.proposal, mixture=replace(mixture, roots=mixture.roots / 300))

    monkeypatch.setattr(Learner, "learn", shrunk)
    data, lives = campaigns.campaign(np.random.default_rng(1))
    with pytest.warns(SamplerWarning, match="so NUTS made them"):
        fit = bf.fit(FLAT, data, sampling=bf.Sampling(draws=700, chains=2))
    assert fit.diagnostics["sampler"] == "nuts"
    assert stats.kstest(fit.values()["slope"], classical_slope(lives).cdf).statistic < 0.06


@pytest.mark.parametrize(("draws", "attempts"), [(1000, 4), (4000, 1)])
def test_one_divergence_repeats_a_default_run_but_not_a_long_one(monkeypatch, draws, attempts):
    data, _ = campaigns.campaign(np.random.default_rng(1))
    sound = bf.fit(FLAT, data)
    pool = sound.target.points(sound.values())
    heights = sound.target.log_density(pool, np.ones(len(sound.names)))

    def diverging_once(compiled, settings, *_):
        picks = np.random.default_rng(0).integers(len(pool), size=(4, settings.draws))
        once = np.arange(picks.size).reshape(picks.shape) == 0
        stats = dict.fromkeys(nuts._STATS, heights[picks]) | {"diverging": once}
        return pool[picks], draws_dataset(stats)

    monkeypatch.setattr(nuts, "_compile", lambda *_: None)
    monkeypatch.setattr(nuts, "_draw", diverging_once)
    with pytest.warns(ConvergenceWarning, match="1 transitions diverged"):
        fit = bf.fit(FLAT, data, sampling=bf.Sampling(sampler="nuts", draws=draws))
    assert fit.diagnostics["attempts"] == attempts


@pytest.mark.parametrize("left", [[0], [0, 1, 2, 3, 4, 5]])
def test_a_saved_fit_is_refitted_without_some_specimens(left, tmp_path):
    data, lives = campaigns.campaign(np.random.default_rng(1))
    bf.save_fit(bf.fit(FLAT, data), tmp_path / "fit.nc")
    values, converged = refit_without(bf.load_fit(tmp_path / "fit.nc"), left)
    exact = classical_slope(lives, slice(len(left), None))
    assert converged
    assert stats.kstest(values["slope"], exact.cdf).statistic < 0.045


def test_an_unknown_sampler_is_refused():
    with pytest.raises(bf.InputError, match="Did you mean 'nuts'"):
        bf.Sampling(sampler="nut")


@pytest.mark.parametrize("factor", [2, 5, 30])
def test_a_narrow_proposal_gives_the_right_tails_or_fails(factor, monkeypatch):
    def shrunk(self, batches, worth):
        mixture = self.proposal.mixture
        return replace(self.proposal, mixture=replace(mixture, roots=mixture.roots / factor))

    data, lives = campaigns.campaign(np.random.default_rng(1))
    fit = bf.fit(FLAT, data)
    monkeypatch.setattr(Learner, "learn", shrunk)
    run = sample_posterior(fit.target, np.ones(15), bf.Sampling(), 1, falls_back=False)
    beyond = classical_slope(lives).cdf(np.quantile(run.draws["slope"], [0.05, 0.95]))
    assert run.faults or beyond == pytest.approx([0.05, 0.95], abs=0.015)
