"""What a user waits for: the help text, a long raw history and a whole mesh."""

import math
import sys
from pathlib import Path

from benchmarks.clock import timed
from benchmarks.processes import call, run
from benchmarks.results import (
    Options,
    Result,
    Row,
    duration,
    figure,
    grows,
    phase_table,
    reference_file,
    table,
    within,
)


def help_text(_: Options) -> Result:
    """Starting the command line"""
    seconds = timed(lambda: run(sys.executable, "-m", "bayesfatigue", "--help"), 5)[0]
    bare = timed(lambda: run(sys.executable, "-c", "pass"), 5)[0]
    return Result(
        [within("`bayesfatigue --help`", seconds, 1)],
        "A whole process. The tests check that it imports no NumPy, and that `life` and `predict` "
        "import neither PyMC nor PyTensor.",
        profile=f"Python itself takes {duration(bare)}.",
    )


def falstaff(options: Options) -> Result:
    """A long raw history"""
    history = reference_file(options, "falstaff_nonproportional.csv")
    fit_path = options.scratch / "al7075.nc"
    tests = call("our_side.fit_7075", reference=options.reference, target=fit_path)[1]
    header, *lines = history.read_text(encoding="utf-8").splitlines()

    def written(name: str, rows: list[str]) -> Path:
        (options.scratch / name).write_text("\n".join([header, *rows]), encoding="utf-8")
        return options.scratch / name

    files = written("warm-up.csv", lines[:2000]), history, written("tenfold.csv", 10 * lines)
    runs = [call("our_side.predict_history", fit_path=fit_path, history=file) for file in files]
    (seconds, once), (_, tenfold) = runs[1:]
    work = [sum(r["phases"].values()) - r["phases"]["import"] for r in (once, tenfold)]
    gap = max(abs(10 * tenfold["lives"][name] / life - 1) for name, life in once["lives"].items())
    return Result(
        [
            within("FALSTAFF, raw history to life distribution", seconds, 30),
            grows("A history ten times as long", work[1], "FALSTAFF", work[0], 12),
        ],
        f"The tension-torsion FALSTAFF spectrum of Wei et al., {len(lines):,} instants, with a "
        f"saved Fatemi-Socie fit to {tests} of Zhao and Jiang's 7075-T651 tests: all but the tubes "
        "loaded at unequal frequencies. The first row is a whole process, from the two files to "
        "B-lives. The second sets the file ten times end to end, and leaves imports out of both "
        "times, as they would flatter the ratio.",
        f"The median life is {figure(once['lives']['B50'])} passes. Ten times the history must "
        f"last a tenth as many: its B-lives are within {gap:.2%} of that, and 2% is allowed.",
        gap <= 0.02,
        phase_table({"FALSTAFF": once["phases"], "ten times as long": tenfold["phases"]}),
    )


def mesh(options: Options) -> Result:
    """A whole mesh"""
    from benchmarks.mesh import measure  # needs the mesh extra

    fit_path = options.scratch / "tc4.nc"
    call("our_side.save_tc4", target=fit_path)
    measure(fit_path, 200)  # fills the caches
    sizes = options.nodes, options.scaling_nodes, 10 * options.scaling_nodes
    runs = {nodes: measure(fit_path, nodes) for nodes in sorted(set(sizes))}
    main, small, large = (runs[nodes] for nodes in sizes)
    work = f"{main['nodes']:,} nodes × {main['instants']} instants × {main['draws']:,} draws"
    tenfold, base = f"Ten times the nodes ({large['nodes']:,})", f"{small['nodes']:,} nodes"
    peak, before, after = (run["peak_bytes"] / 1e9 for run in (main, small, large))
    rows = [
        within(work, main["seconds"], 180),
        Row(f"{work}, memory", f"{peak:.2f} GB", "", f"{peak:.2f} GB", "< 2 GB", peak < 2),
        grows(tenfold, large["seconds"], base, small["seconds"], 12),
        Row(
            f"{tenfold}, memory",
            f"{after:.2f} GB",
            f"{base}: {before:.2f} GB",
            f"{after / before:.2f}× the cost",
            "< 2 GB",
            after < 2,
        ),
    ]
    if main["nodes"] < 100_000:
        rows = rows[2:]  # a smaller mesh says nothing of those two targets
    risks = small["failure_probability"], large["failure_probability"]
    each = (large["seconds"] - small["seconds"]) / (large["nodes"] - small["nodes"])
    return Result(
        rows,
        "The `field` command as a whole process on all cores, from reading the mesh to writing the "
        "picture: the notched plate under out-of-phase loads with Neuber's correction, and the TC4 "
        "`fatemi-socie` fit. Memory is the peak resident size summed over all processes.",
        "The component's failure probability must not depend on mesh density. It is "
        f"{risks[0]:.4g} and {risks[1]:.4g} on the two meshes, and 10% between them is allowed.",
        math.isclose(*risks, rel_tol=0.1),
        table(
            ["Nodes", "Time", "CPU time", "Memory"],
            [
                [
                    f"{run['nodes']:,}",
                    duration(run["seconds"]),
                    duration(run["cpu_seconds"]),
                    f"{run['peak_bytes'] / 1e9:.2f} GB",
                ]
                for run in runs.values()
            ],
        )
        + f"\n\nEach further node costs {duration(each)}.",
    )
