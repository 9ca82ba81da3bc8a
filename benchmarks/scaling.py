"""What ten times the input costs in time and in memory, for the methods that should be linear.

    python benchmarks/scaling.py

Each size runs in a process of its own, on one thread, timed by CPU time. Memory is the growth of
its peak resident size in the call, plus the input. It fails if a ratio is over 12. Linux only.

A long file is a sparse BDF of 0.4 or 4 GB, which takes no room on the disk. For it, memory must
stay flat, and the script fails if that ratio is over 1.5.
"""

import io
import re
import subprocess
import sys
import tempfile
import time
import timeit
from contextlib import redirect_stdout, suppress
from pathlib import Path

import numpy as np

import ranvier as rv
from ranvier import cli

SOS = rv.filters.butter(5, (0.5, 30), "bandpass", fs=160)

# The smaller shape, the axis that grows, and the call. Each input is larger than the caches, or the
# ratio would only tell them from main memory.
CASES = {
    "sosfilt": ((64, 96_000), 1, lambda x: rv.filters.sosfilt(SOS, x)),
    "sosfiltfilt": ((64, 96_000), 1, lambda x: rv.filters.sosfiltfilt(SOS, x)),
    "sosfilt_one": ((1, 6_000_000), 1, lambda x: rv.filters.sosfilt(SOS, x)),
    "emg": ((30_000, 8, 30), 0, lambda x: rv.features.emg(x, fs=200)),
    "statistics": ((3000, 8, 256), 0, rv.features.statistics),
    "burg": ((9600, 640), 0, lambda x: rv.spectral.burg(x, 10)),
    "burg, longer": ((960, 6400), 1, lambda x: rv.spectral.burg(x, 10)),
    "yule_walker": ((9600, 640), 0, lambda x: rv.spectral.yule_walker(x, 10)),
    "welch": ((9600, 640), 0, lambda x: rv.spectral.welch(x, nperseg=256)),
    "welch, longer": ((64, 96_000), 1, lambda x: rv.spectral.welch(x, nperseg=256)),
    "csp": ((150, 64, 640), 0, lambda x: rv.spatial.CSP().fit(x, np.arange(len(x)) % 2)),
    "correntropy": ((60, 16, 4800), 0, lambda x: rv.connectivity.pairwise(x, "correntropy")),
}


def replay(path: Path) -> None:
    with rv.devices.source(f"replay:{path},speed=inf") as source, suppress(EOFError):
        while True:
            source.read()


LONG_FILE_CASES = {
    "a minute of a long file": lambda path: rv.read(path, start=600, stop=660),
    "info of a long file": lambda path: cli.main(["info", str(path)]),
    "replay of a long file": replay,
}


def write_sparse(path: Path, seconds: int) -> None:
    """64 channels and a Status at 2048 Hz. All but the first second is zeros."""
    names = [*(f"A{number}" for number in range(64)), "Status"]
    rv.write(rv.Recording(np.zeros((65, 2048)), 2048, names, units="µV"), path)
    header_bytes = 256 * (len(names) + 2)
    record_bytes = path.stat().st_size - header_bytes
    with path.open("r+b") as file:
        file.seek(88)
        file.write(b"Startdate X X X X".ljust(80))  # as if from another recorder
        file.seek(236)
        file.write(f"{seconds:<8}".encode())
        file.truncate(header_bytes + seconds * record_bytes)


def resident(field: str) -> int:
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def measure_long_file(name: str, factor: int) -> tuple[float, int]:
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
        write_sparse(path := Path(folder, "long.bdf"), 1000 * factor)
        began = time.process_time()
        LONG_FILE_CASES[name](path)
        return time.process_time() - began, resident("VmHWM")


def measure(name: str, factor: int) -> tuple[float, int]:
    if name in LONG_FILE_CASES:
        return measure_long_file(name, factor)
    shape, axis, call = CASES[name]
    rv.set_num_threads(1)
    x = np.random.default_rng(0).random(
        [n * factor if i == axis else n for i, n in enumerate(shape)]
    )
    call(x[:4, ..., :640])  # imports, and whatever else happens once
    before = resident("VmRSS")
    timer = timeit.Timer(lambda: call(x), timer=time.process_time)
    seconds = min(timer.repeat(repeat=10 // factor + 2, number=1))
    return seconds, x.nbytes + resident("VmHWM") - before


def main() -> int:
    rows = []
    for name in CASES | LONG_FILE_CASES:
        runs = [subprocess.check_output([sys.executable, __file__, name, str(n)]) for n in (1, 10)]
        small, large = np.array([run.split() for run in runs], float)
        rows.append([name, large[0], large[1] / 2**20, *(large / small)])
    print(rv.evaluation.Table(["case", "seconds", "MiB", "time ratio", "memory ratio"], rows))
    grows = any(row[4] > 1.5 for row in rows if row[0] in LONG_FILE_CASES)
    return int(grows or max(max(row[3:]) for row in rows) > 12)


if __name__ == "__main__":
    sys.exit(print(*measure(sys.argv[1], int(sys.argv[2]))) if sys.argv[1:] else main())
