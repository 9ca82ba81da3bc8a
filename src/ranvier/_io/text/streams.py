"""Tables whose columns differ in rate."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ranvier._data.gaps import merged
from ranvier._data.recording import Recording
from ranvier._data.roles import Role
from ranvier._io.link.stamps import estimates
from ranvier._io.shared.request import Request
from ranvier._io.text.fields import Field
from ranvier._io.text.table import Table


def _length(table: Table, at: int, clock: int | None) -> int:
    """A stream that ends early is padded with blanks, or with zeros in its time as well."""
    if clock is not None and np.isfinite(times := table.columns[clock].numbers).any():
        return int(np.flatnonzero(np.nan_to_num(times)).max(initial=0)) + 1
    return int(np.flatnonzero(~np.isnan(table.columns[at].numbers)).max(initial=-1)) + 1


def _own_clock(fields: list[Field], at: int) -> int | None:
    return next((k for k in range(at, -1, -1) if fields[k].role is Role.TIME), None)


def _rate(fields: list[Field], table: Table, at: int) -> float:
    """To four figures, which is enough to tell the streams apart."""
    rate = fields[at].fs
    if rate is None and (clock := _own_clock(fields, at)) is not None:
        found = estimates(table.columns[clock].numbers[: min(_length(table, at, clock), 1000)])
        rate = found[0].rate if found else None
    return float(f"{rate or 0:.4g}")


def one_stacked(
    fields: list[Field], names: list[str], chosen: list[int], table: Table, request: Request
) -> tuple[list[int], int]:
    """The chosen columns at the commonest rate, and their length. Other clocks lose their role."""
    rates = {at: _rate(fields, table, at) for at in chosen}
    counts = Counter(rates.values())
    rate = max(counts, key=lambda own: (counts[own], own))
    if len(counts) > 1:
        if request.channels is not None:
            raise ValueError(f"the channels differ in rate: they are at {sorted(counts)} Hz")
        rest = [names[at] for at in chosen if rates[at] != rate]
        request.warn(f"left out {rest}, which are at other rates; channels= reads them")
    chosen = [at for at in chosen if rates[at] == rate]
    clock = _own_clock(fields, chosen[0])
    length = min(_length(table, at, _own_clock(fields, at)) for at in chosen)
    for at, field in enumerate(fields):
        if field.role is Role.TIME and at != clock:
            field.role = Role.OTHER
    return chosen, length


def slower(recording: Recording, fs: float) -> Recording:
    """Only the rows that a slower stream fills, where it leaves the rows between blank."""
    rows = np.flatnonzero(~np.isnan(recording.data).all(axis=0))
    gaps = [replace(g, sample=int(np.searchsorted(rows, g.sample))) for g in recording.gaps]
    onsets = np.searchsorted(rows, [round(e.onset * recording.fs) for e in recording.events]) / fs
    return Recording(
        recording.data[:, rows],
        fs,
        recording.channel_names,
        events=[
            replace(e, onset=t) for e, t in zip(recording.events, onsets.tolist(), strict=True)
        ],
        units=recording.units,
        gaps=merged(gaps, len(rows)),
    )
