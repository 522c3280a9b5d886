"""Write the results as docs/performance.md."""

import os
import platform
import re
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from bayesfatigue.parallel import usable_cores
from benchmarks.processes import pinned_peers
from benchmarks.results import table

_INTRODUCTION = """\
# Performance

`make bench` writes this page. It runs bayesfatigue and its peers one after the other on the same \
inputs, and checks that their answers agree. Times are wall-clock. Unless its method says \
otherwise, a call's time is the median of several after an untimed first call, and a whole process \
runs with warm on-disk caches. A ratio is our speed over the peer's, unless it is marked as \
a cost. On a shared machine, a time or a ratio can differ by a third from run to run."""

_CACHES = """\
## Caches

Numba compiles each loop of the engine when it is first used, and keeps it beside the package, or \
else in the user's cache folder. `NUMBA_CACHE_DIR` chooses another place. Processes may share it. \
No C compiler is needed.

Where the home folder cannot be written, the caches of Numba, ArviZ, PyTensor and Matplotlib go to \
`bayesfatigue-UID` in the temporary folder, which only its owner can open. For that, import \
`bayesfatigue` before those libraries."""

_RUNNING = """\
## Running the benchmarks

```sh
python -m benchmarks                        # everything; use an idle machine
python -m benchmarks --only rainflow tc4    # these, keeping the last results of the others
python -m benchmarks --skip mesh            # all but these
python -m benchmarks --only mesh --scaling-nodes 10000   # without the million nodes
```

The peers ({peers}) are installed on first use in `.venv-peers`, or in the folder that \
`BAYESFATIGUE_PEERS` names. `BAYESFATIGUE_REFERENCE_DATA` names the folder of outside data, which \
is not shipped. The results are kept in `benchmarks/measured.json`. The command exits with 1 if a \
benchmark fails or answers disagree.

To add a benchmark, write a module with a function like those of \
[benchmarks/engine.py](../benchmarks/engine.py), and name it in `BENCHMARKS` in \
`benchmarks/__main__.py`."""


def describe_machine() -> str:
    """The processor, memory and software."""
    processor, memory = platform.processor() or platform.machine(), ""
    if (info := Path("/proc/cpuinfo")).exists():
        names = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].partition(":")[2].strip() if names else processor
    if hasattr(os, "sysconf"):
        memory = f", {os.sysconf('SC_PAGE_SIZE') * os.sysconf('SC_PHYS_PAGES') / 2**30:.0f} GiB"
    packages = ", ".join(f"{n} {version(n)}" for n in ("NumPy", "Numba", "PyMC", "nutpie"))
    return (
        f"{processor}, {usable_cores()} cores{memory}, {platform.system()}; "
        f"Python {platform.python_version()}, {packages}"
    )


def verdicts(entries: Mapping[str, Any]) -> str:
    """For whoever runs the benchmarks: each result beside the limit that it should keep."""
    lines = []
    for name, entry in entries.items():
        if "absent" in entry:
            lines.append(f"{name}: {entry['absent']}")
        for row in entry.get("rows", ()):
            verdict = "ANSWERS DIFFER" if not entry["agrees"] else "met" if row["met"] else "MISSED"
            lines.append(f"{name}: {row['work']}: {row['result']} ({row['target']}, {verdict})")
    return "\n".join(lines)


def _summary(entries: Mapping[str, Any]) -> str:
    """The main table, with a line also for each benchmark that gave no result."""
    lines = []
    for entry in entries.values():
        link = f"(#{re.sub(r'[^a-z0-9 -]', '', entry['title'].lower()).replace(' ', '-')})"
        if "absent" in entry:
            lines.append([f"[{entry['title']}]{link}", entry["absent"], "", ""])
        for row in entry.get("rows", ()):
            ratio = row["result"] if row["against"] else ""
            ratio += "" if entry["agrees"] else " **Answers differ.**"
            lines.append([f"[{row['work']}]{link}", row["ours"], row["against"], ratio])
    return table(["Work", "Ours", "Against", "Ratio"], lines)


def render(entries: Mapping[str, Any]) -> str:
    """The whole page, from each benchmark's saved entry."""
    machines: dict[str, list[str]] = {}
    for name, entry in entries.items():
        machines.setdefault(f"on {entry['date'][:10]}, with {entry['machine']}", []).append(
            f"`{name}`"
        )
    parts = [_INTRODUCTION, _summary(entries)]
    for machine, names in machines.items():
        which = f"{', '.join(names)}: measured" if len(machines) > 1 else "Measured"
        parts.append(f"{which} {machine}.")
    for name, entry in entries.items():
        parts.append(f"## {entry['title']}")
        if "absent" in entry:
            parts.append(entry["absent"])
            continue
        parts.append(f"**Method** (`--only {name}`). {entry['method']}")
        parts += [f"**Check.** {entry['check']}" * bool(entry["check"]), entry["profile"]]
    parts += [_CACHES, _RUNNING.format(peers=", ".join(pinned_peers()).replace("==", " "))]
    return "\n\n".join(filter(None, parts)) + "\n"
