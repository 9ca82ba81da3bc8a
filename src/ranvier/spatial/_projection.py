"""Decoder stages that are linear in the signal."""

import numpy as np

from ranvier._base.compiled import Compiled
from ranvier._base.types import Floats, Indices


def projected(
    n_channels: int,
    size: int,
    inner: Compiled,
    *,
    bin_size: int = 1,
    filters: Floats | None = None,
    templates: Floats | None = None,
) -> Compiled:
    """``inner`` of ``templates`` above ``filters`` times the means of as many bins as it takes."""
    arguments = {"n_channels": n_channels, "size": size, "bin_size": bin_size, "inner": inner}
    tables = {"filters": filters, "templates": templates}
    flat = {name: np.empty(0) if t is None else t.ravel() for name, t in tables.items()}
    return Compiled("projected", arguments | flat)


def sample_features(n_channels: int, size: int) -> Compiled:
    return Compiled("sample_features", {"n_channels": n_channels, "size": size})


def selected(columns: Indices, inner: Compiled) -> Compiled:
    return Compiled("selected", {"columns": columns, "inner": inner})
