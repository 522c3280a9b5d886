"""Nodal stresses from finite-element results, and lives back to them."""

import os
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesfatigue.errors import DataWarning, InputError, unknown_name, warn
from bayesfatigue.io.meshes.arrays import tensors
from bayesfatigue.io.meshes.description import describe_source
from bayesfatigue.io.meshes.formats import holds_mesh, open_source
from bayesfatigue.io.meshes.histories import read_histories
from bayesfatigue.io.meshes.source import MODES, Source
from bayesfatigue.io.meshes.steps import chosen_steps, read_steps
from bayesfatigue.io.meshes.tensor_order import TensorOrder
from bayesfatigue.io.meshes.vtu import as_vtu
from bayesfatigue.io.saved.atomic import write_atomically
from bayesfatigue.io.tables.headers import split_header
from bayesfatigue.io.units import stress_factor

if TYPE_CHECKING:
    from bayesfatigue.assessment.field import FieldPrediction, StressField

__all__ = ["describe", "is_mesh", "read_field", "write_vtu"]

_IN_MEMORY = 8_000_000  # numbers; more stresses than this wait in a temporary file


def is_mesh(path: str | os.PathLike[str]) -> bool:
    """Whether a file is for `read_field`: a mesh, a solver's results or a table of nodes."""
    return holds_mesh(Path(path))


def describe(path: str | os.PathLike[str]) -> dict[str, Any]:
    """How `read_field` understands a file, ready for JSON.

    The keys are ``kind``, ``nodes``, ``cells`` (a count for each type), ``coordinates``,
    ``steps`` (each a ``name`` and a ``title``), ``components`` as the file names them, their
    ``order`` and ``unit`` (None unless the file says), the options that it ``needs``, what is
    ``ignored``, ``warnings``, and the first step's ``first_rows``, in the file's unit.
    """
    with open_source(Path(path), None, None) as source:
        return describe_source(source)


def _storage(shape: tuple[int, int, int]) -> Any:
    if np.prod(shape) <= _IN_MEMORY:
        return np.empty(shape)
    import h5py

    # The file has no name, so it goes when the dataset does, however the program ends.
    with ExitStack() as opened:
        file = opened.enter_context(h5py.File(opened.enter_context(tempfile.TemporaryFile()), "w"))
        stored = file.create_dataset("stress", shape, "f8")
        # Left to close the file after Python has ended, HDF5 would crash.
        weakref.finalize(stored, opened.pop_all().close)
    return stored


def _mission(
    source: Source, width: int | None, stress: list[str], histories: Any
) -> tuple[list[str], Any]:
    """The steps in turn; or the load cases, and their factors."""
    names = list(source.steps) if source.labels is not None or source.ordered else None
    names = names or tensors(source, width)
    if histories is not None:
        if stress and not source.ordered:
            raise InputError("The columns of the histories name the load cases. Omit --stress.")
        return read_histories(Path(histories), names)
    if not source.ordered:
        return chosen_steps(source, names, stress), None
    if source.modal:
        warn(DataWarning(f"{source.path}: {MODES}"))
    if source.labels is not None and stress not in ([], ["S"], ["STRESS"]):
        warn(
            DataWarning(
                f"{source.path}: all its steps are the mission, whatever --stress says. Choose "
                "among them with --histories."
            )
        )
    return names, None


def _field(
    source: Source,
    order: Any,
    unit: Any,
    stress: list[str],
    histories: Any,
    sizes: Any,
    conditions: Mapping[str, str],
) -> "StressField":
    from bayesfatigue.assessment.field import StressField

    def scalar(name: str) -> Any:
        nonlocal source
        if name not in source.scalars:
            kind = "point array" if source.labels is None else "column"
            raise unknown_name(f"{kind} in {source.path.name}", name, source.scalars)
        source = source.without(name)
        return np.ravel(source.scalars[name]())

    sizes, by_node = None if sizes is None else scalar(sizes), {}
    for name, text in conditions.items():
        array, own_unit = split_header(text)
        by_node[name] = scalar(text if text in source.scalars else array), own_unit
    names, factors = _mission(source, order and len(order.names), stress, histories)
    stored = _storage((len(names), source.nodes, 6))
    read_steps(source, names, order, unit, stored)
    for warning in source.warnings:
        warn(DataWarning(f"{source.path}: {warning}"))
    try:
        return StressField(
            stored, factors, source.points, source.cells, sizes, source.labels, by_node
        )
    except InputError as error:
        raise InputError(f"{source.path}: {error}") from None


def read_field(
    path: str | os.PathLike[str],
    *,
    order: str | Sequence[str] | None = None,
    unit: str | None = None,
    stress: str | Sequence[str] = (),
    histories: str | os.PathLike[str] | None = None,
    sizes: str | None = None,
    conditions: Mapping[str, str] | None = None,
) -> "StressField":
    """Read nodal stress tensors, as time steps or as unit load cases.

    Parameters
    ----------
    path
        Results of CalculiX (.frd), Abaqus (.rpt) or Ansys (.rst); a VTU file or another mesh that
        meshio reads; an XDMF time series; or a table with a row for each node and step.
    order
        The components as the file holds them, such as ``"xx,yy,zz,xy,yz,xz"``. Those that are
        left out are zero, and all nine may be given. Needed unless the file names them.
    unit
        Of the stresses, such as ``"Pa"``. Needed unless the file states it.
    stress
        The point arrays that are the time steps: names in turn, or a pattern such as
        ``"stress_*"``. In a time series, the one array that holds the stress.
    histories
        A table with a row an instant. Each column is headed by the name of a load case, and holds
        the factor on it. The steps of a time series or a solver's file are the cases 1, 2, 3 and
        so on.
    sizes
        The point array or column with the volume or area that each node stands for.
    conditions
        By covariate: the point array or column with each node's value, and its unit in brackets,
        as ``{"temperature": "NT11 [°C]"}``.
    """
    components = None if order is None else TensorOrder.parse(order)
    width = None if components is None else len(components.names)
    if unit is not None:
        stress_factor(unit)
    stress = [stress] if isinstance(stress, str) else list(stress)
    try:
        with open_source(Path(path), width, stress) as source:
            return _field(source, components, unit, stress, histories, sizes, conditions or {})
    except InputError as error:
        if not Path(path).is_file():
            raise
        raise InputError(f"{error} To see how it is read: bayesfatigue read {path}") from None


def write_vtu(result: "FieldPrediction", path: str | os.PathLike[str]) -> None:
    """Write the nodes' results for ParaView, atomically. Nodes without cells become vertices.

    Colour maps cannot take infinity, so the ``log10_`` arrays stop at 15.
    """
    field, nodes = result.field, result.nodes
    if field.points is None:
        raise InputError("A VTU file needs the nodes' places. Give their x, y and z.")
    lives = {name: nodes[name].to_numpy() for name in ("median_life", "b_life")}
    arrays = {
        **{f"log10_{name}": np.log10(np.minimum(life, 1e15)) for name, life in lives.items()},
        **lives,
        "failure_probability": nodes["failure_probability"].to_numpy(),
        "critical_plane_normal": nodes[["normal_x", "normal_y", "normal_z"]].to_numpy(),
        "extrapolation": nodes["extrapolation"].to_numpy(),
    }
    if nodes["node"].dtype.kind in "iu":
        arrays["node"] = nodes["node"].to_numpy()
    cells = dict(field.cells) or {"vertex": np.arange(len(field))[:, None]}
    with write_atomically(path) as temporary:
        temporary.write_bytes(as_vtu(field.points, cells, arrays))
