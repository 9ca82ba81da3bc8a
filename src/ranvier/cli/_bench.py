import json
import sys
from argparse import Namespace
from typing import Any

from rich.console import Console
from rich.table import Table

from ranvier._base.arguments import choice, positive
from ranvier.bench import (
    CASES,
    LARGE_CASES,
    MismatchError,
    SpeedCase,
    describe,
    measure_latency,
    measure_speed,
)
from ranvier.cli import _bench_grid
from ranvier.cli._bench_show import print_machine, tracked
from ranvier.cli._show import duration, table


def _measure(names: list[str], seconds: float) -> dict[str, Any]:
    by_name = {case.name: case for case in [*CASES, *LARGE_CASES]}
    groups = {name: [case] for name, case in by_name.items()} | {"large": [*LARGE_CASES]}
    chosen = [case for name in names for case in groups[choice(name, groups, "case")]] or CASES
    report: dict[str, Any] = {"machine": describe(), "speed": [], "latency": []}
    for case in tracked(chosen):
        try:
            if isinstance(case, SpeedCase):
                report["speed"].append(measure_speed(case, seconds))
            else:
                report["latency"].append(measure_latency(case, seconds))
        except MismatchError as error:
            raise MismatchError(f"{case.name}: {error}") from None
    return report


def _speed_table(rows: list[dict[str, Any]]) -> Table:
    shown = table(
        "Speed on one thread, with results checked equal",
        ["Case", "Peer"],
        ["Theirs", "Ours", "Ratio", "Must", "2 threads"],
    )
    for row in rows:
        if "skipped" in row:
            shown.add_row(row["name"], row["skipped"])
            continue
        ratio = f"{row['ratio']:.1f}×" if row["ratio"] < 100 else f"{row['ratio']:.0f}×"
        if row["ratio"] < row["must"]:
            ratio = f"[red]{ratio}![/]"
        gain = f"{row['two_threads']:.2f}×" if row["two_threads"] else ""
        times = map(duration, (row["peer_seconds"], row["seconds"]))
        shown.add_row(row["name"], row["peer"], *times, ratio, f"{row['must']:g}×", gain)
    return shown


def _latency_table(rows: list[dict[str, Any]]) -> Table:
    times = ["p50", "p99", "p99.9", "max", "budget"]
    shown = table("Latency from a block's arrival to its decision", ["Case"], [*times, "missed"])
    for row in rows:
        cells = [*(duration(row[name]) for name in times), f"{row['missed']}/{row['steps']}"]
        shown.add_row(row["name"], *cells, style=None if row["within_budget"] else "red")
    return shown


def run(arguments: Namespace) -> int:
    if arguments.grid:
        return _bench_grid.run(arguments)
    for name in ("seed", "cells", "size", "plot"):
        if getattr(arguments, name) is not None:
            raise ValueError(f"--{name} belongs to the grid: add --grid")
    seconds = 1.0 if arguments.seconds is None else positive(arguments.seconds, "--seconds")
    report = _measure(arguments.cases, seconds)
    if arguments.json:
        print(json.dumps(report, indent=2))
    else:
        console = Console(highlight=False)
        print_machine(console, report["machine"])
        for rows, make in ((report["speed"], _speed_table), (report["latency"], _latency_table)):
            if rows:
                console.print(make(rows))
    over = [row["name"] for row in report["latency"] if not row["within_budget"]]
    if arguments.check and over:
        print(f"ranvier: p99 is over budget in {', '.join(over)}", file=sys.stderr)
        return 1
    return 0
