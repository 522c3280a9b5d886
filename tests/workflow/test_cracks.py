"""Crack models from a study file to the report, and the commands on their saved fits."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import bayesfatigue as bf
from bayesfatigue import cracks
from bayesfatigue.cli import app
from bayesfatigue.errors import InputError
from bayesfatigue.io.crack_records import read_crack_records
from bayesfatigue.io.shipped import copy_example, shipped_folder
from bayesfatigue.report.blocks import Picture
from bayesfatigue.report.crack_tables import record_band
from bayesfatigue.report.page import write_report
from bayesfatigue.report.plots.cracks import plot_crack_growth
from tests.report.layout import layout_faults
from validation.cracks import example_records

pytestmark = pytest.mark.filterwarnings("ignore::bayesfatigue.errors.FatigueWarning")

EXAMPLE = shipped_folder("examples") / "ti64-cracks"
OLD = Path(__file__).parent / "release_0_1_0"
PUBLISHED = """
[sampling]
draws = 200
chains = 2
[models.bar]
geometry = { shape = "round-bar", diameter = "12 mm" }
initial_crack = { median = "0.1 mm", scatter = 0.2 }
toughness = "50 MPa√m"
growth = { C = "5.2e-12 m/cycle", K_unit = "MPa√m", m = 2.5, n = 0.67, uncertainty = 0.5 }
"""


def run(*arguments):
    """What a command prints as JSON."""
    done = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


@pytest.fixture(autouse=True)
def blank_pictures(monkeypatch):
    """The example, which is set up before this, draws every kind of picture."""
    monkeypatch.setattr(Picture, "render", lambda _: {"source": "", "width": 1, "height": 1})


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """The shipped example, with fewer draws."""
    study = copy_example("ti64-cracks", tmp_path_factory.mktemp("cracks"))
    study.write_text(study.read_text("utf-8") + "[sampling]\ndraws = 100\n", "utf-8")
    return study.parent, run("assess", study, "--out", study.parent / "results")


def test_the_example_recovers_jelaskas_constants_and_lives(example):
    folder, summary = example
    model = summary["models"]["jelaska"]
    assert (summary["best_model"], summary["crack_models"]) == ("jelaska", ["jelaska"])
    assert model["diagnostics"]["rhat_max"] < 1.05
    for name, value in {"C": 5.2e-12, "m": 2.5, "n": 0.67}.items():
        assert model["parameters"][name]["q05"] < value < model["parameters"][name]["q95"]
    assert model["checks"]["crack_records"]["coverage_90"] >= 10 / 12
    curve = cracks.InitiationCurve(ultimate_strength=979, endurance_stress_range=550)
    for name, found in model["missions"].items():
        mission = bf.read_mission(folder / f"{name}.csv").content
        starts = cracks.initiation_repeats(mission, curve)
        bar = cracks.Geometry.round_bar(0.012)
        grows = cracks.growth_repeats(mission, cracks.TI64_GROWTH, bar, initial_crack=1e-4)
        assert found["initiation"]["B50"]["predictive"] == pytest.approx(starts, rel=0.01)
        assert found["growth"]["B50"]["predictive"] == pytest.approx(grows, rel=0.1)
        assert found["B50"]["predictive"] == pytest.approx(starts + grows, rel=0.02)
        assert summary["missions"][name]["B0.1"] == found["B0.1"]
    risk = model["missions"]["flight"]["inspection"]
    assert risk["inspected"]["upper"] < risk["risk"] == 1e-4 < risk["uninspected"]["upper"]
    assert 250 < risk["longest_interval"] < 1000 and "independently" in risk["assumptions"]
    page = (folder / "results" / "report.html").read_text(encoding="utf-8")
    pictures = ("Crack length against cycles", "Initiation and growth", "Risk against interval")
    assert all(f'alt="{title}"' in page for title in (*pictures, "Haigh diagram", "Smith diagram"))


def test_the_band_of_growth_holds_the_records_that_it_is_drawn_over(example):
    fit = bf.load_fit(example[0] / "results" / "jelaska.nc")
    band, ax = record_band(fit, (700.0, 490.0)).iloc[-1], plot_crack_growth(fit, load=(700, 490))
    ends = [line.get_xydata()[-1] for line in ax.lines[:-1]]
    assert [cycles for cycles, _ in ends] == [record.cycles[-1] for record in fit.records[1::2]]
    assert all(band["predictive_q05"] < cycles < band["predictive_q95"] for cycles, _ in ends)
    assert layout_faults(ax) == []


def test_the_examples_records_are_simulated_and_say_so():
    table = pd.read_csv(EXAMPLE / "simulated_cracks.csv")
    pd.testing.assert_frame_equal(table, example_records(), rtol=1e-4)
    assert "simulated" in bf.read_study("ti64-cracks").title


def test_the_saved_fit_alone_predicts_and_inspects_as_the_study_did(example, tmp_path):
    folder, summary = example
    alone, flight = shutil.copy(folder / "results" / "jelaska.nc", tmp_path), folder / "flight.csv"
    expected = summary["missions"]["flight"]
    found = run("predict", alone, flight)
    assert (found["B1"], found["growth"]) == (expected["B1"], expected["growth"])
    plan = ["--a50", "0.25 mm", "--a90", "500 µm", "--interval", 250, "--risk", 0.4]
    found = run("inspect", folder / "results", flight, "--life", 1e4, *plan)
    assert found["inspected"] == pytest.approx(expected["inspection"]["inspected"])
    assert (found["longest_interval"], found["inspection_needed"]) == (None, False)
    target = ["--life", 1e3, "--reliability", 0.9, "--confidence", 0.9]
    with pytest.raises(InputError, match="needs a life model"):
        run("design", folder / "results", flight, *target)
    with pytest.raises(InputError, match="needs a life model"):
        run("field", alone, flight, "--missions=10", "--order=abaqus", "--unit=MPa", "--out=o")


def test_another_part_reuses_the_fit(example, tmp_path):
    folder = shutil.copytree(example[0], tmp_path / "again")
    text = (folder / "study.toml").read_text("utf-8").replace('"0.1 mm"', '"0.2 mm"')
    text = text[: text.index("[missions.flight]")] + text[text.index("[missions.resonance]") :]
    (folder / "study.toml").write_text(text, "utf-8")
    said = []
    result = bf.assess(folder, folder / "results", progress=said.append)
    assert "jelaska: inputs unchanged, reusing the saved fit" in said
    assert bf.load_fit(folder / "results" / "jelaska.nc").part.initial.median == pytest.approx(2e-4)
    before = example[1]["missions"]["resonance"]["growth"]["B50"]["predictive"]
    assert result.missions["resonance"].predictions["jelaska"].growth.b_life(0.5) < 0.7 * before


def test_a_mix_of_missions_lasts_between_them(tmp_path):
    missions = ""
    for name, stress in (("easy", 300), ("hard", 400)):
        (tmp_path / f"{name}.csv").write_text(f"stress_amplitude [MPa],cycles\n{stress},1\n")
        missions += f'[missions.{name}]\nfile = "{name}.csv"\nfrequency = 1\n'
    (tmp_path / "study.toml").write_text(PUBLISHED + missions, "utf-8")
    lives = {n: review.stacked.b_life(0.5) for n, review in bf.assess(tmp_path).missions.items()}
    assert lives["hard"] < lives["mix"] < lives["easy"]


def test_published_constants_alone_say_so_and_records_then_narrow_them(tmp_path):
    shutil.copy(EXAMPLE / "flight.csv", tmp_path)
    (tmp_path / "study.toml").write_text(PUBLISHED + '[missions]\nflight = "flight.csv"', "utf-8")
    before = run("assess", tmp_path, "--out", tmp_path / "prior")["models"]["bar"]
    assert before["checks"] == {} and before["missions"]["flight"]["initiation"] is None
    assert any(text.startswith("scope: There are no crack records") for text in before["warnings"])
    page = (tmp_path / "prior" / "report.html").read_text(encoding="utf-8")
    assert "published growth constants alone, with no crack records" in page

    table = pd.read_csv(EXAMPLE / "simulated_cracks.csv").head(18)
    table.to_csv(tmp_path / "two.csv", index=False)
    new = tmp_path / "new.nc"
    assert run("update", tmp_path / "prior", tmp_path / "two.csv", "--out", new)["specimens"] == 2
    after = run("report", new, tmp_path / "flight.csv", "--out", tmp_path / "after")
    lives = [m["missions"]["flight"]["B50"] for m in (before, after["models"]["new"])]
    assert lives[1]["predictive"] == pytest.approx(lives[0]["predictive"], rel=0.25)
    assert lives[1]["lower_95"] > 1.3 * lives[0]["lower_95"]
    with pytest.raises(InputError, match="simulated-1 is in the fit already"):
        bf.update(bf.load_fit(new), read_crack_records(table).content)
    with pytest.raises(InputError, match="name a new file"):
        run("update", new, tmp_path / "two.csv", "--out", new)
    with pytest.raises(InputError, match="own report"):
        run("report", tmp_path / "prior", "--out", tmp_path / "prior")


def test_a_life_model_of_the_study_supplies_the_initiation(tmp_path):
    shutil.copy(OLD / "tests.csv", tmp_path)
    shutil.copy(OLD / "flight.csv", tmp_path)
    (tmp_path / "study.toml").write_text(
        PUBLISHED + 'initiation = "start"\n[models.start]\npreset = "basquin"\n'
        '[data]\ntests = "tests.csv"\n[missions]\nflight = "flight.csv"',
        "utf-8",
    )
    summary = run("assess", tmp_path, "--out", tmp_path / "results")
    start, bar = (summary["models"][name]["missions"]["flight"] for name in ("start", "bar"))
    assert bar["initiation"]["B10"] == pytest.approx(start["B10"])
    assert bar["B10"]["predictive"] > start["B10"]["predictive"]
    assert summary["best_model"] == "start"
    assert run("predict", tmp_path / "results", tmp_path / "flight.csv")["B10"] == bar["B10"]
    (tmp_path / "more.csv").write_text("specimen,stress_amplitude [MPa],cycles\nS9,500,70000\n")
    more = [tmp_path / "more.csv", "--kind", "tests", "--out", tmp_path / "new.nc"]
    run("update", tmp_path / "results", *more)
    assert len(bf.load_fit(tmp_path / "new.nc").part.initiation.left_out) == 9


def test_a_saved_fit_is_reported_without_its_study(tmp_path):
    write_report(bf.load_fit(OLD / "assessed" / "dca.nc"), tmp_path / "dca.html")
    assert "From 8 constant-amplitude tests" in (tmp_path / "dca.html").read_text(encoding="utf-8")
    write_report(bf.load_fit(OLD / "cracks.nc"), tmp_path / "cracks.html")
    assert "of 4 records lie within" in (tmp_path / "cracks.html").read_text(encoding="utf-8")


def test_virklers_records_give_the_figures_of_the_python_route(reference_data, tmp_path):
    (tmp_path / "study.toml").write_text(
        f'[data.crack_records]\nfile = "{(reference_data / "virkler.csv").as_posix()}"\n'
        'stress_max = "60.35 MPa"\nstress_min = "12.07 MPa"\n'
        'geometry = { shape = "centre-crack", width = "152.4 mm" }\n[sampling]\ndraws = 250\n'
    )
    result = bf.assess(tmp_path)
    found = result.summary()["models"]["cracks"]["checks"]["crack_records"]
    # Release 0.1.0 had 61 of 68 inside, a bias of −0.0016 and an RMSE of 0.030.
    assert found["coverage_90"] * 68 == pytest.approx(61, abs=1)
    assert (found["bias_log10"], found["loo_rmse_log10"]) == pytest.approx(
        (-0.0016, 0.030), abs=1e-3
    )
