import math
import os
from collections.abc import Sequence
from contextlib import ExitStack, nullcontext
from pathlib import Path

from ranvier._base.arguments import positive
from ranvier.devices import Source
from ranvier.realtime import _cues, _storing
from ranvier.realtime._acquisition import Acquisition, as_source
from ranvier.realtime._flicker_window import FlickerWindow
from ranvier.realtime._health import ChannelWatch
from ranvier.realtime._presenting import beside, present
from ranvier.realtime._report import Report
from ranvier.realtime._sound import Speaker
from ranvier.realtime._terminal import Terminal
from ranvier.realtime._window import Window

_SILENCE = 5.0


def _fill(store: _storing.Store, blocks: Acquisition) -> None:
    watch = ChannelWatch(blocks.source)
    for block in blocks:
        stored = store.add(block)
        blocks.report.samples -= block.data.shape[1] - stored.shape[1]
        watch.add(stored)
        if store.is_full:
            return


def _display(cues: Sequence[_cues.Cue], window: bool) -> Terminal | Window:
    if frequencies := next((cue.targets for cue in cues if cue.targets), None):
        return FlickerWindow(frequencies)
    if window or any(cue.rows for cue in cues):
        return Window()
    return Terminal(any(cue.keys for cue in cues))


def record(
    source: Source | str,
    path: str | os.PathLike[str],
    protocol: _cues.Protocol | str | None = None,
    *,
    duration: float | None = None,
    window: bool = False,
    overwrite: bool = False,
    reconnect: float = 30.0,
    markers: str | Sequence[str] | None = None,
) -> Report:
    """Write a source to an EDF+ (``.edf``) or BDF+ (``.bdf``) file, with its cues as events.

    It ends with the protocol, the source, ``duration`` seconds of signal, or Ctrl-C. The file is
    whole after every second, so a kill or a power cut loses under two.

    Parameters
    ----------
    source : `ranvier.devices.Source`, or its string
    protocol : `Protocol`, or its name
    window : bool
        Show the cues in a window and not the terminal, as flashes and flicker always are.
    overwrite : bool
        Without it, a file that exists raises FileExistsError.
    reconnect : float
        For how many seconds to try a source that has gone.
    markers : str or list of str
        LSL marker streams to record as events: ``"lsl:NAME"``, or ``"lsl"`` for every one. Your own
        program can add events with `ranvier.devices.Source.mark`.
    """
    source = as_source(source)
    _storing.check_target(path := Path(path), overwrite, source)
    seconds = math.inf if duration is None else positive(duration, "duration")
    plan = _cues.protocol(protocol) if isinstance(protocol, str) else protocol
    blocks = Acquisition(
        source,
        buffer=_storing.DISK_STALL,
        most_values=_storing.MOST_WAITING_VALUES,
        overflow=_storing.disk_overflow(source),
        reconnect=reconnect,
        silence=_SILENCE,
        markers=markers,
    )
    if plan and source.speed == math.inf:
        raise ValueError("cues need a source with a pace; give it a finite speed")
    cues = plan._cues if plan else [_cues.Cue("Recording; Ctrl-C ends it", math.inf)]
    display = _display(cues, window)
    sounds = [cue.sound for cue in cues if cue.sound is not None]
    audio = Speaker(sounds) if sounds else nullcontext()

    # The file is opened last, so that nothing is overwritten unless all else is ready. It is closed
    # last too, once no more marks can come.
    with ExitStack() as at_the_end, display, audio as speaker, blocks:
        if plan:
            plan._check_source(source)
        source._cued = plan is not None
        store = _storing.Store(
            source,
            path,
            seconds,
            info=plan._info if plan else source.info,
            overwrite=overwrite,
            events_per_second=_storing.MARKERS_PER_SECOND if markers else 0,
        )
        at_the_end.enter_context(store)
        at_the_end.callback(blocks.finish, store.annotate)
        with beside(lambda: _fill(store, blocks), blocks.stopping):
            present(cues, display, blocks, speaker)
    blocks.tell()
    if blocks.ended_in_outage:
        seconds = blocks.report.samples / source.fs
        raise ConnectionError(
            f"the source was still gone at the end; {seconds:.1f} s were recorded"
        )
    return blocks.report
