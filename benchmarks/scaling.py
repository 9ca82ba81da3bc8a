"""What ten times the input costs in time and in memory, for the methods that should be linear.

    python benchmarks/scaling.py

Each size runs in a process of its own, on one thread, timed by CPU time. Memory is the growth of
its peak resident size in the call, plus the input. It fails if a ratio is over 12. Linux only.
"""

import re
import subprocess
import sys
import time
import timeit
from pathlib import Path

import numpy as np

import ranvier as rv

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


def resident(field: str) -> int:
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def measure(name: str, factor: int) -> tuple[float, int]:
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
    for name in CASES:
        runs = [subprocess.check_output([sys.executable, __file__, name, str(n)]) for n in (1, 10)]
        small, large = np.array([run.split() for run in runs], float)
        rows.append([name, large[0], large[1] / 2**20, *(large / small)])
    print(rv.evaluation.Table(["case", "seconds", "MiB", "time ratio", "memory ratio"], rows))
    return int(max(max(row[3:]) for row in rows) > 12)


if __name__ == "__main__":
    sys.exit(print(*measure(sys.argv[1], int(sys.argv[2]))) if sys.argv[1:] else main())
