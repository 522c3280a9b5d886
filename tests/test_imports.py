"""Commands import only what they need. Each runs in a fresh process."""

import json
import subprocess
import sys

import numpy as np
import pytest

from bayesfatigue.io.saved.fits import save_fit
from bayesfatigue.probability.spec import ModelSpec
from bayesfatigue.workflow import assess
from tests.synthetic import synthetic_fit

SAMPLER = {"pymc", "pytensor", "nutpie"}
PROGRAM = """
import sys
from bayesfatigue.cli import main
try:
    main(sys.argv[1:])
finally:
    print("\\nimported", *{name.partition(".")[0] for name in sys.modules}, file=sys.stderr)
"""


def run(*arguments):
    """What a command printed, and the packages that it imported."""
    command = [sys.executable, "-c", PROGRAM, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stderr
    imported = set(done.stderr.rpartition("\nimported")[2].split())
    assert "bayesfatigue" in imported
    return done.stdout, imported


@pytest.mark.parametrize("command", [(), ("assess",)])
def test_help_imports_no_numpy(command):
    printed, imported = run(*command, "--help")
    assert "Usage: bayesfatigue" in printed
    assert not imported & {"numpy", *SAMPLER}


def test_life_imports_no_sampler(tmp_path):
    mission = tmp_path / "mission.csv"
    mission.write_text("cycles,life\n10,1000\n100,10000\n")
    printed, imported = run("life", mission, "--json")
    assert json.loads(printed)["repeats"] == pytest.approx(1 / (10 / 1000 + 100 / 10000))
    assert not imported & {"numba", "pandas", "xarray", *SAMPLER}


def test_predict_imports_no_sampler(tmp_path):
    spec = ModelSpec(criterion="stress-amplitude", curve="basquin", scatter="life")
    draws = {"A": 1000.0, "b": -0.1, "scatter": np.linspace(0.15, 0.25, 200)}
    save_fit(synthetic_fit(spec, draws), tmp_path / "basquin.nc")
    mission = tmp_path / "mission.csv"
    mission.write_text("stress_amplitude [MPa],cycles\n400,10\n")
    printed, imported = run("predict", tmp_path, mission, "--json")
    median = (400 / 1000) ** (1 / -0.1) / 10
    assert json.loads(printed)["B50"]["predictive"] == pytest.approx(median, rel=1e-3)
    assert not imported & SAMPLER


def test_a_study_whose_fits_are_all_reused_imports_no_sampler(tmp_path):
    rows = "".join(f"{s},{n}\n" for s, n in [(600, 12e3), (520, 26e3), (450, 13e4), (390, 27e4)])
    (tmp_path / "tests.csv").write_text("stress_amplitude [MPa],cycles\n" + rows)
    model = 'preset = "basquin"\n'
    (tmp_path / "study.toml").write_text(
        '[data]\ntests = "tests.csv"\n[sampling]\ndraws = 100\nchains = 2\n'
        f"[models.one]\n{model}[models.two]\n{model}"
    )
    assess(tmp_path, tmp_path / "out")
    assert not run("assess", tmp_path, "--out", tmp_path / "out")[1] & SAMPLER
