"""A mistyped row is named and resisted, and a real early failure is not explained away."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayesfatigue as bf
from bayesfatigue.errors import RefitWarning, SlipWarning, of_kind
from bayesfatigue.io.study import MissionOptions
from bayesfatigue.probability.adequacy import slip_probabilities
from bayesfatigue.probability.likelihood import pointwise
from bayesfatigue.report.assembly import assess_fits
from tests.design.fits import quiet
from tests.synthetic import axial_tests, synthetic_fit

pytestmark = quiet

SPEC = bf.ModelSpec(criterion="stress-amplitude", curve="basquin", scatter="life", slips=True)
QUICK = bf.Sampling(draws=500, chains=2)
STRESS = np.linspace(350, 700, 20)
LIVES = (1500 / STRESS) ** 10 * 10 ** np.random.default_rng(0).normal(0, 0.1, 20)


def test_the_likelihood_is_the_mixture_written_out():
    observed = np.array([1e4, 1e3, 1e5, 1e8])
    data = axial_tests([1500 * 1e4**-0.1] * 4, observed)
    spec = replace(SPEC, trusted=["S3"])
    fit = synthetic_fit(spec, {"A": [1500.0], "b": -0.1, "scatter": 0.2}, data)
    density = stats.norm(4, 0.2).pdf
    y = np.log10(observed)
    mixed = 0.99 * density(y) + 0.0025 * (density(y + 1) + density(y - 1)) + 0.005 / 6
    expected = np.r_[mixed[:3], density(y[3])]
    assert pointwise(fit.model, fit.values(), fit.batches)[0] == pytest.approx(np.log(expected))
    table = slip_probabilities(fit)
    assert list(table["probability"]) == pytest.approx([*(1 - 0.99 * density(y) / mixed)[:3], 0])
    assert list(table["slip"][1:3]) == [f"its life is ten times too {w}" for w in ("short", "long")]


@pytest.mark.parametrize(("load", "life"), [(1, 0.1), (1, 10), (10, 1), (0.1, 1)])
def test_a_slip_is_named_and_leaves_the_least_squares_line_of_the_others(load, life):
    stress, lives = STRESS.copy(), LIVES.copy()
    stress[7], lives[7] = stress[7] * load, lives[7] * life
    fit = bf.fit(SPEC, axial_tests(stress, lives), sampling=QUICK)
    assert [t.warning.specimens for t in of_kind(fit.warnings, SlipWarning)] == [("S7",)]
    line = np.polyfit(*(np.log10(np.delete(values, 7)) for values in (STRESS, LIVES)), 1)
    for size in (380, 650):
        found = bf.predict(fit, bf.Mission([bf.Level(bf.cycle(stress_amplitude=size), 1)]))
        expected = np.polyval(line, np.log10(size))
        assert np.log10(found.b_life(0.5)) == pytest.approx(expected, abs=0.025)


def test_clean_tests_have_no_suspect():
    assert bf.suspect_rows(bf.fit(SPEC, axial_tests(STRESS, LIVES), sampling=QUICK)).empty


def test_the_report_gives_the_design_life_with_and_without_an_early_failure(tmp_path):
    lives = LIVES * np.where(np.arange(20) == 7, 0.1, 1)
    rows = "".join(
        f"S{i},{s},{n:.0f}\n" for i, (s, n) in enumerate(zip(STRESS, lives, strict=True))
    )
    (tmp_path / "tests.csv").write_text("specimen,stress_amplitude [MPa],cycles\n" + rows)
    (tmp_path / "one.csv").write_text("stress_amplitude [MPa],cycles\n500,1\n")
    (tmp_path / "study.toml").write_text(
        '[data]\ntests = "tests.csv"\n[sampling]\ndraws = 1000\nchains = 2\n[missions]\n'
        'one = "one.csv"\n[models.m]\ncriterion = "stress-amplitude"\ncurve = "basquin"\n'
        'scatter = "life"\nslips = true\n'
    )
    result = bf.assess(tmp_path, tmp_path / "out")
    (row,) = result.summary()["models"]["m"]["suspect_rows"]
    assert (row["specimen"], row["mission"]) == ("S7", "one")

    def tolerance_bound(keep):  # of least squares, from the noncentral t
        x, y = np.log10(STRESS[keep]), np.log10(lives[keep])
        line, free, at = np.polyfit(x, y, 1), len(x) - 2, np.log10(500)
        spread = np.sqrt(((y - np.polyval(line, x)) ** 2).sum() / free)
        lever = np.sqrt(1 / len(x) + (at - x.mean()) ** 2 / (len(x) * x.var()))
        factor = lever * stats.nct.ppf(0.95, free, stats.norm.ppf(0.999) / lever)
        return np.polyval(line, at) - factor * spread

    for column, keep in (("if_right", np.arange(20) >= 0), ("without", np.arange(20) != 7)):
        assert np.log10(row[column]) == pytest.approx(tolerance_bound(keep), abs=0.08)
    assert any("S7 is right after all" in text for text in result.warnings)
    assert "S7" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert bf.load_fit(next((tmp_path / "out").rglob("m.nc"))).spec.slips


def test_a_trusted_name_must_be_a_specimen():
    with pytest.raises(bf.InputError, match="trusted specimen"):
        bf.fit(replace(SPEC, trusted=["S77"]), axial_tests(STRESS, LIVES))


@pytest.fixture(scope="module")
def early_failure():
    lives = LIVES * np.where(np.arange(20) == 7, 0.1, 1)
    return bf.check(bf.fit(SPEC, axial_tests(STRESS, lives), sampling=QUICK))


def test_the_suspects_bounds_carry_the_uncertainty_of_the_load(early_failure):
    mission = bf.Mission([bf.Level(bf.cycle(stress_amplitude=500), 1)])
    known, unsure = (
        bf.suspect_rows(early_failure, mission, load_cov=cov).iloc[0] for cov in (0.0, 0.1)
    )
    # The slope is 10, so a load 10% off moves log10 life by 0.43: four times the scatter.
    gap = stats.norm.ppf(0.999) * (np.hypot(0.1, 10 * 0.0998 / np.log(10)) - 0.1)
    assert np.log10(known["without"] / unsure["without"]) == pytest.approx(gap, abs=0.15)
    assert unsure["if_right"] < known["if_right"] / 4


def test_each_mission_and_the_mix_have_the_bound_of_their_headline(early_failure, tmp_path):
    (tmp_path / "one.csv").write_text("stress_amplitude [MPa],cycles\n500,1\n")
    table = bf.read_mission(tmp_path / "one.csv")
    options = MissionOptions(load_cov=0.1, frequency=1)
    result = assess_fits({"m": early_failure}, "", {"a": table, "b": table}, options)
    headlines = {n: r.predictions["m"].b_life(0.999, 0.95) for n, r in result.missions.items()}
    assert list(headlines) == ["a", "b", "mix"]
    assert dict(result.suspects[["mission", "as_fitted"]].to_numpy()) == pytest.approx(headlines)


def test_a_refit_of_a_suspect_that_has_not_converged_is_told(early_failure):
    brief = replace(early_failure, sampling=bf.Sampling(draws=50, chains=2))
    with pytest.warns(RefitWarning, match="suspect S7"):
        bf.suspect_rows(brief)
