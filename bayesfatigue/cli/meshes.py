"""The command for finite-element meshes."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bayesfatigue.cli.options import (
    Condition,
    Group,
    Json,
    Neuber,
    Results,
    pairs,
    pointing_to_read,
)
from bayesfatigue.cli.printing import print_json, print_table, telling_warnings
from bayesfatigue.errors import InputError

if TYPE_CHECKING:
    from bayesfatigue.assessment.field import FieldPrediction

_PRINTED = 10


@contextmanager
def _progress_bar(quiet: bool) -> Iterator[Callable[[int, int], None]]:
    from rich import progress
    from rich.console import Console

    columns = (*progress.Progress.get_default_columns(), progress.MofNCompleteColumn())
    with progress.Progress(
        *columns, console=Console(stderr=True), disable=quiet, redirect_stdout=False
    ) as bar:
        task = bar.add_task("Nodes", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _write(result: "FieldPrediction", summary: dict[str, Any], out: Path) -> list[Path]:
    """No earlier result is replaced until all the new ones are whole."""
    from bayesfatigue.io.meshes import write_vtu
    from bayesfatigue.io.saved.atomic import write_atomically
    from bayesfatigue.io.saved.export import write_csv
    from bayesfatigue.io.saved.json import to_json
    from bayesfatigue.report.plots.field import plot_field

    figure: Any = plot_field(result).figure
    writers: dict[str, Callable[[Path], Any]] = {
        "field.json": lambda path: path.write_text(to_json(summary) + "\n", encoding="utf-8"),
        "hot_spots.csv": lambda path: write_csv(result.hot_spots(), path),
        "field.png": lambda path: figure.savefig(path, format="png", dpi=150),
    }
    # A VTU file cannot hold labels that are text.
    if result.field.points is None or result.nodes["node"].dtype.kind not in "iu":
        writers["field.csv"] = lambda path: write_csv(result.nodes, path)
    if result.field.points is not None:
        writers["field.vtu"] = lambda path: write_vtu(result, path)
    with ExitStack() as pending:
        for name, write in writers.items():
            write(pending.enter_context(write_atomically(out / name)))
    return [out / name for name in writers]


def _chance(probability: float) -> str:
    """Lives are tabulated down to one part in 10⁹, so a smaller figure would claim too much."""
    return f"{probability:.3g}" if probability >= 1e-9 else "under 1e-9"


def _print(result: "FieldPrediction", model: str) -> None:
    from bayesfatigue.report.wording import number, rounded_down

    part, missions = result.component, number(result.missions)
    columns = ["node", "b_life", "median_life", "failure_probability", "extrapolation"]
    spots = result.hot_spots(_PRINTED)[columns].itertuples(index=False)
    print_table(
        f"Hot spots, by model {model}; lives in missions",
        ("node", result.b_life_name, "median life", f"P(failure in {missions})", "extrapolated"),
        [
            (node, *map(rounded_down, lives), _chance(failed), "yes" if flag else "no")
            for node, *lives, failed, flag in spots
        ],
    )
    print(
        f"The part fails within {missions} missions with probability "
        f"{_chance(part.failure_probability)}; the bound is "
        f"{_chance(part.failure_probability_upper)} at "
        f"{100 * result.confidence:g}% confidence.\nAssumed: {part.assumption}"
    )
    if result.size is not None:
        print(
            f"The part measures {result.size:.4g} by {result.size_measure}, and a specimen "
            f"{result.specimen_size:.4g}."
        )


def field(
    results: Results,
    mesh: Annotated[
        Path,
        typer.Argument(metavar="MESH", help="Nodal stresses: FRD, RPT, RST, VTU, XDMF or a table."),
    ],
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where to write the results.")],
    missions: Annotated[float, typer.Option(help="The service life, for failure probabilities.")],
    order: Annotated[
        str | None, typer.Option(help="As xx,yy,zz,xy,yz,xz, unless the file names its components.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option(help="Of the stresses, as MPa or Pa, unless the file states it.")
    ] = None,
    stress: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="The arrays that are time steps: names, or 'stress_*'."),
    ] = None,
    histories: Annotated[
        Path | None, typer.Option(metavar="CSV", help="A column of factors for each load case.")
    ] = None,
    neuber: Neuber = False,
    model: Annotated[str | None, typer.Option(help="A model. Default: the best.")] = None,
    group: Group = None,
    condition: Condition = None,
    node_condition: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=ARRAY", help="Each node's value, as 'temperature=NT11 [C]'."),
    ] = None,
    reliability: Annotated[float, typer.Option(help="Of each node's B-life.")] = 0.99,
    confidence: Annotated[float, typer.Option(help="Of each node's B-life.")] = 0.95,
    specimen_size: Annotated[
        float | None,
        typer.Option(help="A specimen's gauge volume (area, for surfaces) in the mesh's units."),
    ] = None,
    sizes: Annotated[
        str | None, typer.Option(metavar="NAME", help="The nodes' sizes. Default: from the cells.")
    ] = None,
    draws: Annotated[int, typer.Option(help="Posterior draws to use.")] = 1000,
    exact: Annotated[bool, typer.Option("--exact", help="Never interpolate draws.")] = False,
    workers: Annotated[int | None, typer.Option(help="Local cores. Default: all.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    json: Json = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show no progress.")] = False,
) -> None:
    """Life and failure probability at every node of a mesh."""
    from bayesfatigue.assessment.field import predict_field
    from bayesfatigue.io.meshes import read_field
    from bayesfatigue.io.saved.results import ResultsFolder

    with telling_warnings() as warnings:
        fits, _ = ResultsFolder(results).open(model)
        if len(fits) > 1:
            raise InputError(
                "A mesh takes one model, as each criterion has its own planes. Choose one of "
                f"{', '.join(fits)} with --model."
            )
        ((name, fit),) = fits.items()
        by_node = pairs("--node-condition", node_condition, "'temperature=NT11 [°C]'")
        with pointing_to_read(mesh):
            stresses = read_field(
                mesh,
                order=order,
                unit=unit,
                stress=stress or (),
                histories=histories,
                sizes=sizes,
                conditions=by_node,
            )
        if mesh.resolve() in [(out / file).resolve() for file in ("field.vtu", "field.csv")]:
            raise InputError(f"{mesh}: the results would replace it. Choose another --out.")
        try:
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{out}: cannot write results here ({error.strerror}). Choose another folder."
            ) from error
        with _progress_bar(quiet) as progress:
            result = predict_field(
                fit,
                stresses,
                missions=missions,
                reliability=reliability,
                confidence=confidence,
                neuber=neuber,
                specimen_size=specimen_size,
                group=group,
                conditions=pairs("--condition", condition, "'temperature=650 °C'"),
                draws=draws,
                exact=exact,
                workers=workers,
                processes=True,
                scheduler=scheduler,
                progress=progress,
            )
    summary = {**result.summary(), "model": name, "warnings": warnings}
    written = _write(result, summary, out)
    if json:
        print_json(summary)
    else:
        _print(result, name)
        print(f"Written: {', '.join(map(str, written))}")
