"""Every kind of file gives the same stresses, and the command turns them into results."""

import json
import subprocess
import sys
import unicodedata

import meshio
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayesfatigue.assessment.field import predict_field
from bayesfatigue.cli import main
from bayesfatigue.errors import DataWarning, InputError
from bayesfatigue.io import meshes
from bayesfatigue.io.meshes import read_field
from bayesfatigue.io.meshes.tensor_order import TensorOrder
from bayesfatigue.io.saved.fits import save_fit
from bayesfatigue.report.plots.field import plot_field
from examples import notched_plate
from tests.field.models import bar, basquin_fit

pytestmark = pytest.mark.filterwarnings("ignore::bayesfatigue.errors.FatigueWarning")

NAMES = ["xx", "yy", "zz", "xy", "yz", "xz"]
OURS = {"order": NAMES, "unit": "MPa"}
POINTS, CELLS = np.vstack([np.zeros(3), np.eye(3)]), {"tetra": np.array([[0, 1, 2, 3]])}
STRESS = np.random.default_rng(3).normal(0, 100, (11, 4, 6))


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def vtu(**arrays):
    meshio.Mesh(POINTS, CELLS, point_data=arrays).write("part.vtu")
    return "part.vtu"


def table(key="step"):
    frame = pd.DataFrame(STRESS.reshape(-1, 6), columns=[f"S{name}" for name in NAMES])
    frame[["x", "y", "z"]] = np.tile(POINTS, (11, 1))
    return frame.assign(node=np.tile([7, 3, 9, 4], 11), **{key: np.repeat(np.arange(11), 4)})


@given(st.permutations(range(6)))
def test_any_order(places):
    order = TensorOrder.parse(" ".join(NAMES[place][::-1] for place in places))
    np.testing.assert_array_equal(order.arrange(STRESS[0][:, places], 4, ""), STRESS[0])


def test_full_tensors_must_be_symmetric():
    order = TensorOrder.parse("11,12,13,21,22,23,31,32,33")
    full = STRESS[0][:, [0, 3, 5, 3, 1, 4, 5, 4, 2]]
    np.testing.assert_array_equal(order.arrange(full.reshape(4, 3, 3), 4, ""), STRESS[0])
    with pytest.raises(InputError, match="not symmetric"):
        order.arrange(np.roll(full, 1, axis=1), 4, "")


def test_steps_in_a_vtu_go_by_their_numbers():
    path = vtu(**{f"S_{n}": 1e6 * s[:, [0, 1, 2, 3, 5, 4]] for n, s in enumerate(STRESS)})
    field = read_field(path, order="11,22,33,12,13,23", unit="Pa", stress="S_*")
    np.testing.assert_allclose(field.stress, STRESS, rtol=1e-12)


@pytest.mark.parametrize("in_memory", [0, 1e9])
def test_time_series(in_memory, monkeypatch):
    monkeypatch.setattr(meshes, "_IN_MEMORY", in_memory)
    with meshio.xdmf.TimeSeriesWriter("part.xdmf") as writer:
        writer.write_points_cells(POINTS, CELLS)
        for step, stress in enumerate(STRESS):
            writer.write_data(step / 10, point_data={"S": stress, "E": stress / 2e5})
    field = read_field("part.xdmf", stress="S", **OURS)
    assert isinstance(field.stress, np.ndarray) == bool(in_memory)
    np.testing.assert_array_equal(field.history(2).stress, STRESS[:, 2])
    np.testing.assert_array_equal(field.read(slice(0, 256)), STRESS)
    with pytest.raises(InputError, match="It has: S, E"):
        read_field("part.xdmf", **OURS)


def test_table_in_any_row_order():
    table().iloc[np.r_[0:4, 43:3:-1]].to_csv("part.csv", index=False)
    field = read_field("part.csv", order=NAMES, unit="ksi")
    np.testing.assert_allclose(field.stress, 6.894757293 * STRESS)
    np.testing.assert_array_equal(field.points, POINTS)
    assert list(field.labels) == [7, 3, 9, 4]


def test_load_cases_are_matched_by_name():
    loads = pd.DataFrame({"time (s)": [0, 1, 2], "2": [1.0, 0, -2], "0": [0.5, 3, 0]})
    loads.to_csv("loads.csv", index=False)
    table("case").to_csv("part.csv", index=False)
    expected = np.outer(loads["2"], STRESS[2, 1]) + np.outer(loads["0"], STRESS[0, 1])
    for path in ("part.csv", vtu(**{str(n): STRESS[n] for n in range(3)})):
        with pytest.warns(DataWarning, match="left out: 1"):
            field = read_field(path, histories="loads.csv", **OURS)
        assert field.stress.shape == (2, 4, 6)
        np.testing.assert_allclose(field.history(1).stress, expected)


@pytest.mark.parametrize(
    ("spoil", "text"),
    [
        (lambda t: t.drop(index=6), "node 9 lacks a step"),
        (lambda t: t.iloc[[*range(43), 1]], "node 3 repeats a step"),
        (lambda t: t.drop(columns="node"), "a column 'node'"),
        (lambda t: t.assign(S11=1.0), "comes twice"),
        (lambda t: t.rename(columns={"Syz": "S13", "Sxz": "S23"}), "'S13' stands where"),
        (lambda t: t.rename(columns={"Sxx": "Sxx [Pa]"}), "not in MPa"),
        (lambda t: t.assign(Syy=t.Syy.where(t.index != 5)), "row 7, column 'Syy'"),
        (lambda t: t[t.step == 0], "one instant"),
        (lambda t: t[:0], "no rows"),
    ],
)
def test_bad_tables(spoil, text):
    spoil(table()).to_csv("part.csv", index=False)
    with pytest.raises(InputError, match=text):
        read_field("part.csv", **OURS)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"order": "voigt"}, "Cannot read the order"),
        ({"order": "xx,yy,zz,xy,yx,xz"}, "twice"),
        ({"order": "xx,yy,xy"}, r"S1 \(6\)"),
        ({"unit": "mm"}, "mm"),
        ({"stress": ()}, "S1, S2"),
        ({"stress": "T*"}, "Choose from: S1, S2"),
        ({"sizes": "volume"}, "Unknown point array"),
        ({"stress": (), "histories": "missing.csv"}, "does not exist"),
    ],
)
def test_bad_options(options, text):
    with pytest.raises(InputError, match=text):
        read_field(vtu(S1=STRESS[0], S2=STRESS[1]), **{**OURS, "stress": "S*", **options})


def test_bad_meshes(tmp_path, monkeypatch, capsys):
    meshio.Mesh(POINTS, CELLS, cell_data={"S": [STRESS[0, :1]]}).write("cells.vtu")
    with pytest.raises(InputError, match="Cell Data to Point Data"):
        read_field("cells.vtu", **OURS)
    for name in ("cut.vtu", "cut.xdmf", "cut.vtk", "cut.odb"):
        (tmp_path / name).write_bytes((tmp_path / "cells.vtu").read_bytes()[:200])
        with pytest.raises(InputError, match=f"{name}: cannot read"):
            read_field(name, **OURS)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setitem(sys.modules, "meshio", None)
    with pytest.raises(InputError, match=r"pip install '\.\[mesh\]'"):
        read_field("cut.vtk", **OURS)


def test_kirsch_stresses():
    mesh = notched_plate.plate(2, 8)
    np.testing.assert_allclose(
        mesh.point_data["tension"][[0, 2]], [[0, -1, 0], [3, 0, 0]], atol=1e-9
    )
    assert mesh.point_data["shear"][1, :2].sum() == pytest.approx(-4)
    far = notched_plate.kirsch(np.array([[3e5, 4e5]]), np.pi / 4)
    np.testing.assert_allclose(far, [[0.5, 0.5, 0.5]])


@pytest.fixture
def command(tmp_path):
    save_fit(basquin_fit(), tmp_path / "axial.nc")
    notched_plate.write(tmp_path, 3, 16, 8)
    options = "--histories loads.csv --order xx,yy,xy --unit MPa --missions 100 --out out"
    return ["field", ".", "plate.vtu", *options.split()]


def test_command_without_pymc(command):
    script = "import sys; sys.modules.update(pymc=None, pytensor=None, nutpie=None); "
    script += "from bayesfatigue.cli import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", script, *command, "--json"], capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    spots = json.loads(done.stdout)["hot_spots"]
    assert {(round(spot["x"]), round(spot["y"])) for spot in spots[:2]} == {(0, 5), (0, -5)}
    alone = predict_field(basquin_fit(), bar([750.0]), missions=100).nodes
    assert spots[0]["b_life"] == pytest.approx(alone.b_life[0], rel=1e-3)
    written = meshio.read("out/field.vtu")
    assert written.point_data["b_life"].min() == spots[0]["b_life"]
    assert written.cells_dict["quad"].shape == (32, 4)
    assert list(pd.read_csv("out/hot_spots.csv").node) == [spot["node"] for spot in spots]


def test_printed_lives_are_never_longer_than_the_computed_ones(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(command)
    text = unicodedata.normalize("NFKC", capsys.readouterr().out)  # 10⁷ becomes 107
    rows = [line.split() for line in text.replace("×10", "e").replace(",", "").splitlines()]
    printed = {int(row[0]): row[1:3] for row in rows if row and row[0].isdecimal()}
    spots = pd.read_csv("out/hot_spots.csv", index_col="node")
    computed = spots.loc[list(printed), ["b_life", "median_life"]].to_numpy()
    shares = np.array(list(printed.values()), dtype=float) / computed
    assert shares.min() > 0.99 and shares.max() <= 1


def test_stresses_in_a_temporary_file_let_python_end_cleanly():
    path = vtu(S_0=STRESS[0], S_1=STRESS[1])
    script = f"""
import gc
from bayesfatigue.io import meshes
meshes._IN_MEMORY = 0
kept = [meshes.read_field({path!r}, stress="S_*", **{OURS!r})]
kept.append(kept)
gc.freeze()  # as the command line does, so the field is never collected
print(kept[0].stress[1, 2, 3])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stderr) == (0, "")
    assert float(done.stdout) == STRESS[1, 2, 3]


def test_a_failed_write_keeps_earlier_results(command, tmp_path, monkeypatch, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command, "--specimen-size", "30"])
    assert "by area" in capsys.readouterr().out
    before = {file: file.read_bytes() for file in (tmp_path / "out").iterdir()}
    assert len(before) == 4

    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(meshes, "as_vtu", full_disk)
    with pytest.raises(SystemExit, match="1"):
        main([*command, "--reliability", "0.9"])
    assert {file: file.read_bytes() for file in (tmp_path / "out").iterdir()} == before


@pytest.mark.parametrize("geometry", [{}, {"points": POINTS}, {"points": POINTS, "cells": CELLS}])
def test_any_geometry_can_be_drawn(geometry):
    result = predict_field(basquin_fit(), bar([0, 300, 500, 400], **geometry), missions=1)
    ax = plot_field(result)
    ax.figure.savefig("field.png", dpi=30)
    assert ax.get_title().startswith("B1 life at 95% confidence")
    assert result.hot_spots().node[0] == 2
