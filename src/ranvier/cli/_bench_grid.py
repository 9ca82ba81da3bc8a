"""``ranvier bench --grid``."""

import json
import secrets
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table

from ranvier._base.arguments import choice, count, positive
from ranvier._base.extras import require
from ranvier.bench import (
    describe,
    draw_grid,
    measure_cell,
    one_thread,
    select_kernels,
    summarize_grid,
)
from ranvier.cli._bench_show import print_machine, tracked
from ranvier.cli._show import duration, table

_AGAINST = {"standard": "NumPy, SciPy and scikit-learn", "fastest": "the fastest of all peers"}
_WORST_SHOWN = 10


def _measure(arguments: Namespace) -> dict[str, Any]:
    kernels = select_kernels(arguments.cases)
    seed = (
        secrets.randbelow(10**6) if arguments.seed is None else count(arguments.seed, "--seed", 0)
    )
    n_cells = 6 if arguments.cells is None else count(arguments.cells, "--cells", maximum=10_000)
    size = 1.0 if arguments.size is None else positive(arguments.size, "--size")
    seconds = 0.02 if arguments.seconds is None else positive(arguments.seconds, "--seconds")
    steps = [(kernel, index) for kernel in kernels for index in range(n_cells)]
    with one_thread():
        cells = [measure_cell(k, index, seed, size, seconds) for k, index in tracked(steps)]
    timed = [cell for cell in cells if "mismatch" not in cell]
    return {
        "machine": describe(),
        "seed": seed,
        "size": size,
        "summary": summarize_grid(timed),
        "cells": timed,
        "mismatches": [cell for cell in cells if "mismatch" in cell],
    }


def _settings(cell: dict[str, Any]) -> str:
    return " ".join(
        value if isinstance(value, str) else f"{name}={value}"
        for name, value in cell["settings"].items()
    )


def _ratio(value: float) -> str:
    return f"{value:.2f}×" if value >= 1 else f"[red]{value:.2f}×![/]"


def _families_table(cells: list[dict[str, Any]]) -> Table:
    """By family, or by kernel if there is only one family."""
    families = {cell["kernel"].partition(".")[0] for cell in cells}
    groups: dict[str, list[dict[str, Any]]] = {}
    for cell in cells:
        name = cell["kernel"].partition(".")[0] if len(families) > 1 else cell["kernel"]
        groups.setdefault(name, []).append(cell)
    shown = table(
        f"The peer's time over ours, against {_AGAINST['standard']}",
        ["Kernels"],
        ["Cells", "Geometric mean", "Worst", "Slower"],
    )
    for name, members in groups.items():
        summary = summarize_grid(members)["standard"]
        ratios = _ratio(summary["geometric_mean"]), _ratio(summary["worst"])
        shown.add_row(name, str(len(members)), *ratios, str(summary["slower"]))
    return shown


def _worst_table(cells: list[dict[str, Any]], key: str) -> Table:
    title = f"The worst cells against {_AGAINST[key]}"
    shown = table(title, ["Kernel", "Cell", "Peer"], ["Theirs", "Ours", "Ratio"])
    for cell in sorted(cells, key=lambda cell: cell[key]["ratio"])[:_WORST_SHOWN]:
        times = duration(cell[key]["seconds"]), duration(cell["seconds"])
        words = cell["kernel"], _settings(cell), cell[key]["peer"]
        shown.add_row(*words, *times, _ratio(cell[key]["ratio"]))
    return shown


def _print(report: dict[str, Any]) -> None:
    console, cells = Console(highlight=False), report["cells"]
    print_machine(console, report["machine"])
    console.print(_families_table(cells))
    console.print(_worst_table(cells, "standard"))
    if any(cell["fastest"] != cell["standard"] for cell in cells):
        console.print(_worst_table(cells, "fastest"))
    console.print(f"Seed {report['seed']}: {len(cells)} cells on one thread, checked equal.")
    for key, summary in report["summary"].items():
        mean, worst = _ratio(summary["geometric_mean"]), _ratio(summary["worst"])
        console.print(f"Against {_AGAINST[key]}: geometric mean {mean}, worst {worst}.")


def _check_plot(path: Path) -> None:
    """Before the minutes of timing, not after them."""
    formats = require("matplotlib.backend_bases", "plot").FigureCanvasBase.get_supported_filetypes()
    choice(path.suffix[1:].lower(), formats, "ending for --plot")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"there is no folder {path.parent} for --plot")


def run(arguments: Namespace) -> int:
    if arguments.check:
        raise ValueError("--check is for the latency budgets, which the grid does not have")
    if arguments.plot is not None:
        _check_plot(Path(arguments.plot))
    report = _measure(arguments)
    if arguments.json:
        print(json.dumps(report, indent=2))
    else:
        _print(report)
    if arguments.plot is not None and report["cells"]:
        title = f"{report['machine']['cpu']}, one thread, seed {report['seed']}"
        draw_grid(report["cells"], title).savefig(arguments.plot, dpi=120)
    for cell in report["mismatches"]:
        print(f"ranvier: {cell['kernel']}, {_settings(cell)}: {cell['mismatch']}", file=sys.stderr)
    return 1 if report["mismatches"] else 0
