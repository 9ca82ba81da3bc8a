"""How latencies are summed up, live and in the benchmarks."""

from collections.abc import Sequence

import numpy as np


def percentiles(latencies: Sequence[float] | np.ndarray) -> dict[str, float]:
    values = np.percentile(latencies, [50, 99, 99.9, 100], method="higher").tolist()
    return dict(zip(("p50", "p99", "p99.9", "max"), values, strict=True))
