"""Putting a source's blocks in a file, for `record` and beside a live loop."""

import os
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from ranvier._base.arguments import nearest
from ranvier._base.types import Floats
from ranvier._data.events import Event
from ranvier._io.edf.writer import EdfWriter, check_path
from ranvier.devices import Block, Source
from ranvier.devices._replay import Replay
from ranvier.realtime._buffer import Buffer

DISK_STALL = 60.0  # seconds of signal that may wait for the disk
MOST_WAITING_VALUES = 2**23  # 64 MiB, or 16 s of 256 channels at 2 kHz
MARKERS_PER_SECOND = 60  # for which a file has room, beyond its usual forty events

_POLL = 0.2  # seconds that an annotation may wait while no signal comes


def check_target(path: Path, overwrite: bool, source: Source) -> None:
    check_path(path, overwrite)
    replayed = source.path if isinstance(source, Replay) else None
    if replayed and path.exists() and os.path.exists(replayed) and path.samefile(replayed):
        raise ValueError(f"{path} is the file being replayed; choose another name")


def disk_overflow(source: Source) -> str:
    """Only a file or a simulation is faster than real time, and those lose nothing by waiting."""
    return "wait" if source.speed > 1 else "drop_oldest"


class Store:
    """An EDF+ or BDF+ file that takes ``duration`` seconds of an open source, losses included."""

    def __init__(self, source: Source, path: Path, duration: float, **options: Any) -> None:
        facts = source.fs, source.channel_names, source.units, source.resolutions
        self._writer = EdfWriter(path, *facts, **options)
        self._no_samples = np.empty((len(source.channel_names), 0))
        self._fs = source.fs
        self._end = nearest(duration * source.fs)
        self._position = 0
        self._was_behind = False
        self.is_full = False

    def add(self, block: Block) -> Floats:
        """Gives the samples that there was room for."""
        left = 0 if self.is_full else max(self._end - self._position - block.lost, 0)
        data = block.data[:, :left]
        self.is_full = data.shape[1] == left
        if not left:
            return data
        was_clipped = self._writer.clipped
        events = [event for event in block.events if event.onset < left / self._fs]
        self._writer.write(data, block.lost, events)
        self._position += block.lost + data.shape[1]
        if self._writer.clipped and not was_clipped:
            message = "the signal is beyond the file's range, and is being clipped"
            warnings.warn(message, stacklevel=2)
        if self._writer.is_behind and not self._was_behind:
            self._was_behind = True
            warnings.warn(
                "events and losses come faster than the file has room for; they are written late, "
                "so a kill or a power cut would lose the last of them",
                stacklevel=2,
            )
        return data

    def annotate(self, events: Iterable[Event]) -> None:
        """Their onsets count from the first sample of all."""
        shift = self._position / self._fs
        within = [event for event in events if event.onset * self._fs < self._end]
        if within:
            moved = [replace(event, onset=event.onset - shift) for event in within]
            self._writer.write(self._no_samples, 0, moved)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._writer.close()


class Recorder:
    """Fills a `Store` on a thread of its own, so that the disk and the decoder hold up neither.

    If the disk fails it warns and takes no more; ``error`` is the cause.
    """

    def __init__(self, store: Store, source: Source, warn: Callable[[str], None]) -> None:
        self._store = store
        self._warn = warn
        self._buffer = Buffer(source, DISK_STALL, disk_overflow(source), MOST_WAITING_VALUES)
        self._annotations: deque[Event] = deque()
        self._thread = threading.Thread(target=self._run, name="ranvier-recorder", daemon=True)
        self.error: Exception | None = None

    def put(self, block: Block) -> None:
        was_dropping = self._buffer.dropped
        self._buffer.put(replace(block))  # a buffer that drops a block changes the next
        if self._buffer.dropped and not was_dropping:
            self._warn(
                f"the disk fell over {self._buffer.seconds:g} s behind, so the recording has a gap"
            )

    def annotate(self, events: Iterable[Event]) -> None:
        if self.error is None:
            self._annotations.extend(events)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._buffer.close()
        self._thread.join()

    def _run(self) -> None:
        try:
            with self._store:
                self._write_until_closed()
        except Exception as error:
            self.error = error
            self._warn(f"the recording has ended, but not the decoding: {error}")
        finally:
            self._buffer.discard()

    def _write_until_closed(self) -> None:
        is_open = True
        while is_open:
            try:
                blocks = self._buffer.take(_POLL)
            except EOFError:
                blocks, is_open = [], False
            waiting = self._annotations
            self._store.annotate([waiting.popleft() for _ in range(len(waiting))])
            for block in blocks:
                self._store.add(block)
