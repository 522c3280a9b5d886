"""The commands' flags and messages, where nothing has to be sampled."""

import json
from importlib import metadata
from pathlib import Path

import pandas as pd
import pytest

import bayesfatigue as bf
from bayesfatigue.cli import main

FIT = str(Path(__file__).parent / "format_1.nc")
KSI = 6.894757293
BASQUIN = ("--criterion", "stress-amplitude", "--curve", "basquin", "--set", "b=-0.1")
BLOCKS = "cycles,life\n10,1000\n100,10000\n1000,100000\n"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command with `table` saved as m.csv: its exit code, output and messages."""
    monkeypatch.chdir(tmp_path)

    def command(table, *arguments):
        Path("m.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
        with pytest.raises(SystemExit) as done:
            main(list(arguments))
        return done.value.code, *capsys.readouterr()

    return command


@pytest.fixture
def printed(run):
    def command(table, *arguments):
        code, out, err = run(table, *arguments, "--json")
        assert code == 0, err
        return json.loads(out)

    return command


@pytest.mark.parametrize(
    "command",
    [
        ["predict", FIT, "m.csv"],
        ["design", FIT, "m.csv", "--life", "50", "--reliability", "0.9", "--confidence", "0.9"],
    ],
    ids=["predict", "design"],
)
def test_flags_make_a_laboratorys_mission_read_as_a_plain_one(printed, command):
    plain = printed("strain_amplitude [%],cycles\n0.4,10\n", *command)
    flags = ["--columns", "Размах=strain_range", "--units", "strain=%", "--encoding", "cp1251"]
    assert printed("Размах,cycles\n0.8,10\n".encode("cp1251"), *command, *flags) == plain


def test_life_takes_a_map_and_units(printed):
    flags = ["--columns", "S (R=-1)=stress_range", "--units", "stress=ksi", "--set", "A=100 ksi"]
    result = printed("S (R=-1),cycles\n100,8\n", "life", "m.csv", *BASQUIN, *flags)
    assert result["repeats"] == pytest.approx(2**10 / 8)  # 50 = 100 N^-0.1
    assert not result["warnings"]


def test_a_bare_stress_constant_is_questioned_beside_a_mission_in_ksi(printed):
    table = "stress_amplitude [ksi],cycles\n50,8\n"
    result = printed(table, "life", "m.csv", *BASQUIN, "--set", f"A={100 * KSI}")
    assert result["repeats"] == pytest.approx(2**10 / 8)
    assert "read as MPa" in result["warnings"][0]


def test_count_takes_a_map(printed):
    flags = ["--columns", "Peak stress=stress", "--columns", "Load=ignore"]
    result = printed("Peak stress,Load\n1,7\n5,9\n", "count", "m.csv", *flags)
    assert result["cycles"] == [{"range": 4, "mean": 3, "count": 0.5, "start": 0, "end": 1}]


def test_life_follows_the_rule_of_the_studys_model(printed):
    Path("s.toml").write_text(
        '[material]\nE = "200 GPa"\n[models.mine]\ncriterion = "swt"\nrule = "dca"\n'
    )
    own = printed(BLOCKS, "life", "m.csv", "--study", "s.toml")
    assert (own["rule"], own["repeats"]) == ("dca", pytest.approx(21.0, abs=0.05))
    linear = printed(BLOCKS, "life", "m.csv", "--study", "s.toml", "--rule", "miner")
    assert linear["repeats"] == pytest.approx(100 / 3)


@pytest.mark.parametrize(
    ("table", "flags", "told"),
    [
        (BLOCKS, "--rule suman", "--study"),
        (BLOCKS, "--model mine", "Give --study too"),
        (BLOCKS, "--set alpha=0.4", "--rule that has it: dca"),
        (BLOCKS, "--set zeta=0.4", "None applies here"),
        (BLOCKS, "--rule dca --set alpha=0.4 --set alpha=0.5", "twice"),
        (BLOCKS, "--columns life", "Write it as --columns S=stress_max"),
        ("stress_amplitude,cycles\n500,1\n", "", "use --units 'HEADER=UNIT'"),
        ("stress [MPa],cycles\n500,1\n", "", "use --columns 'HEADER=MEANING'"),
    ],
)
def test_a_refusal_names_the_flag_that_mends_it(run, table, flags, told):
    code, out, err = run(table, "life", "m.csv", *flags.split())
    assert (code, out) == (2, "")
    assert told in err


def test_a_study_without_tests_cannot_be_assessed(run):
    Path("s.toml").write_text('[material]\nE = "200 GPa"\n')
    code, _, err = run("", "assess", "s.toml", "--out", "results")
    assert code == 2
    assert "no tests to fit" in err


def test_version_of_a_clone_that_is_not_installed(run, monkeypatch):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "version", absent)
    assert run("", "--version") == (0, "0+unknown\n", "")


@pytest.mark.parametrize("disguised", [False, True])
def test_ctrl_c_stops_the_run_and_is_never_taken_for_a_failed_model(run, monkeypatch, disguised):
    def interrupted(*_, **__):
        try:
            raise KeyboardInterrupt
        except KeyboardInterrupt as error:
            if disguised:
                raise SystemError("returned a result with an exception set") from error
            raise

    monkeypatch.setattr("bayesfatigue.inference.fit", interrupted)
    code, out, err = run("", "assess", "haynes188", "--out", "results")
    assert (code, out) == (130, "")
    assert "Interrupted" in err


def test_saving_into_a_missing_folder_names_the_file(tmp_path):
    with pytest.raises(bf.InputError, match=r"fit\.nc: there is no folder"):
        bf.save_fit(bf.load_fit(FIT), tmp_path / "missing" / "fit.nc")


def test_a_table_in_place_of_its_content_is_named():
    frame = pd.DataFrame({"stress_amplitude [MPa]": [400], "cycles": [10]})
    mission, tests = bf.read_mission(frame), bf.read_tests(frame)
    with pytest.raises(bf.InputError, match=r"give its \.content"):
        bf.life(mission)
    with pytest.raises(bf.InputError, match=r"give its \.content"):
        bf.Mission(mission)
    with pytest.raises(bf.InputError, match=r"Dataset\(tests=table\.content\)"):
        bf.least_squares(bf.ModelSpec(criterion="stress-amplitude"), tests)
    assert not hasattr(mission, "levels")


@pytest.mark.parametrize(
    ("amplitude", "mean", "told"),
    [(500, 0, None), (900, 0, "more severe"), (250, 0, "milder"), (500, 300, "mean normal stress")],
)
def test_life_flags_a_mission_outside_the_studys_tests(printed, amplitude, mean, told):
    rows = "".join(f"{stress},{(1000 / stress) ** 10:.4f}\n" for stress in (400, 450, 500, 550))
    Path("t.csv").write_text("stress_amplitude [MPa],cycles\n" + rows)
    Path("s.toml").write_text('[data]\ntests = "t.csv"\n[models.mine]\npreset = "basquin"\n')
    table = f"stress_amplitude [MPa],stress_mean [MPa],cycles\n{amplitude},{mean},1\n"
    result = printed(table, "life", "m.csv", "--study", "s.toml")
    assert result["repeats"] == pytest.approx((1000 / amplitude) ** 10, rel=1e-3)
    flags = [text for text in result["warnings"] if text.startswith("extrapolation")]
    assert [told in text for text in flags] == [True] * bool(told)
