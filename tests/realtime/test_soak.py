"""Seeded faults of the link, the consumer, a pipe and the disk, all at once. Time is simulated."""

import errno
import os
import tracemalloc
from contextlib import nullcontext
from itertools import pairwise

import numpy as np
import pytest
from support import ROOT
from support.armband import DECODER, FS, SIGNAL, STEP, WINDOW, Armband, Fault

import ranvier as rv
from ranvier._base import clock
from ranvier.realtime import JsonLines, LiveLoop

SECONDS = float(os.environ.get("RANVIER_SOAK_SECONDS", "100"))
CALM = 12.0  # seconds without a fault, at the end
PACKET = 0.02


def link_faults(rng):
    faults, at = [], 2.0
    while (stop := at + rng.choice([0.03, 0.2, 0.5, 1, 4, 12])) < SECONDS - CALM:
        kind = rng.choice(["hold", "drop", "unplug"] if stop - at < 5 else ["unplug"])
        faults.append(Fault(kind, at, stop))
        at = stop + (stop - at) / 4 + rng.uniform(0.1, 6)
    return faults


def fail_disk(monkeypatch, source, after):
    sync = os.fsync

    def fsync(descriptor):
        if source.elapsed > after:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", fsync)


def library_memory():
    """Not the tests' own, which grows with their log."""
    of_tests = tracemalloc.Filter(False, str(ROOT / "tests" / "*"))
    return sum(trace.size for trace in tracemalloc.take_snapshot().filter_traces([of_tests]).traces)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", range(4))
def test_soak(seed, lockstep, tmp_path, monkeypatch):
    rng = np.random.default_rng(seed)
    source = Armband(SECONDS, link_faults(rng), rush=rng.choice([5, np.inf]))
    pauses = rng.choice([0, 0, 0, 0.1, 0.4, 3], int(SECONDS) + 9)  # the consumer's, by the second
    pauses[int(SECONDS - CALM) :] = 0
    disk_fills = SECONDS / 2 if seed % 2 else np.inf
    fail_disk(monkeypatch, source, disk_fills)
    loop = LiveLoop(source, DECODER, record=tmp_path / "a.bdf")
    log, memory = [], []
    unread, pipe = os.pipe()

    def consume(decision):
        came = source.elapsed
        output(decision)
        if came > (SECONDS / 4, SECONDS - 2, np.inf)[len(memory)]:
            memory.append(library_memory())
        clock.sleep(pauses[int(came)])
        log.append((decision.label, decision.timestamp - source.started, came, source.elapsed))

    ending = pytest.raises(OSError, match=r"a\.bdf.* were saved") if seed % 2 else nullcontext()
    tracemalloc.start()
    try:
        with open(unread), open(pipe, "w") as file, JsonLines(file) as output, ending:
            loop.run(consume)
    finally:
        tracemalloc.stop()

    commands = [(entry, after) for entry, after in pairwise(log) if entry[0]]
    assert len(commands) > SECONDS
    for (_, taken, came, free), following in commands:
        assert came - taken <= 0.3 + STEP + PACKET, "a stale command"
        last = round(taken * FS)
        assert source.delivered[last - round(WINDOW * FS) : last].all(), "an unflagged loss"
        assert following[2] <= max(free, came + 0.5) + 1e-3, "a command was left standing"
    calm = [label for label, _, came, _ in log if came > SECONDS - 3]
    assert len(calm) >= 3 / STEP - 1
    assert None not in calm
    assert loop.report.lost == (~source.delivered).sum() > 0
    assert loop.report.skipped > 0
    assert memory[1] - memory[0] < 200_000 + 40 * len(log)  # the report keeps each latency

    found = rv.read(tmp_path / "a.bdf")
    numbers = np.flatnonzero(source.delivered)
    n_saved = found.data.shape[1]
    assert n_saved >= (numbers < (min(disk_fills, SECONDS + 2) - 2) * FS).sum() - 1
    np.testing.assert_array_equal(found.data, SIGNAL[:, numbers[:n_saved] % SIGNAL.shape[1]])
    if disk_fills == np.inf:
        assert n_saved == len(numbers)
        assert sum("decision" in event.label for event in found.events) == len(log)
