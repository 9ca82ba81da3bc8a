"""Flashes that a speller cannot use are counted and warned of. The EEG is simulated."""

import numpy as np
import pytest
from scipy import signal
from support.sources import Scripted

import ranvier as rv
from ranvier.devices import Block
from ranvier.realtime import LiveLoop

pytestmark = pytest.mark.usefixtures("lockstep")

TRAINING = rv.decoders.Flashes(rv.simulate.spelling("TRAIN"))
SPELLER = rv.decoders.P300Speller(240).fit(TRAINING.epochs, TRAINING.is_target)
RECORDING = rv.simulate.spelling("OK", seed=1)
SECONDS = np.hsplit(RECORDING.data, range(240, RECORDING.data.shape[1], 240))


def run_with(flashes, **options):
    """``flashes`` has the timestamps that are told after each second of signal."""

    def tell(source):
        for timestamp in flashes.get(source.position // 240, []):
            loop.flash(1, timestamp)

    steps = [step for block in SECONDS[:8] for step in (block, tell)]
    loop = LiveLoop(Scripted(steps, 240), SPELLER, overflow="wait", **options)
    list(loop)
    return loop.report


@pytest.mark.parametrize(
    ("flashes", "options", "cause"),
    [
        ({1: [1.5, 1.3, 1.7, 1.6]}, {}, "out of order"),
        ({3: [2.3, 2.4, 2.6]}, {}, "over 0.5 s late"),
        ({1: [1.9], 3: [2.7, 2.8]}, {}, "after its letter had ended"),
    ],
)
def test_each_kind_is_counted_and_told_once(flashes, options, cause):
    with pytest.warns(UserWarning, match=cause) as caught:
        report = run_with(flashes, **options)
    assert (report.missed_flashes, len(caught)) == (2, 1)
    assert "2 flashes missed" in str(report)


def test_flashes_in_time_are_not():
    assert run_with({1: [0.7, 0.9, 1.4]}).missed_flashes == 0


def test_one_wild_time_does_not_put_the_rest_out_of_order():
    with pytest.warns(UserWarning, match="out of order"):
        assert run_with({1: [100, 1.2, 1.4, 1.6, 1.8]}).missed_flashes == 1
    loop = LiveLoop("simulate:eeg", SPELLER)
    loop._started.set()
    with pytest.raises(ValueError, match="perf_counter"):
        loop.flash(1, 1.8e9)
    loop.flash(1)
    assert loop.report.missed_flashes == 0


def test_a_sources_own_flashes_out_of_order_are_counted():
    steps = [
        Block(SECONDS[0], None, events=[rv.Event(0.9, "flash 1")]),
        Block(SECONDS[1], None, events=[rv.Event(-0.2, "flash 2")]),
    ]
    loop = LiveLoop(Scripted(steps, 240), SPELLER)
    with pytest.warns(UserWarning, match="out of order"):
        list(loop)
    assert loop.report.missed_flashes == 1


def test_markers_are_flashes_if_they_name_a_code():
    loop = LiveLoop("simulate:eeg", SPELLER, markers="lsl")
    texts = ["3", "flash 4 target", "99", "trial 1", "flash 99"]
    labels = [loop._flashes.label_of_marker(text, at) for at, text in enumerate(texts)]
    assert labels == ["flash 3", "flash 4 target", "99", "trial 1", "unused flash 99"]
    assert loop.report.missed_flashes == 1


def test_flashes_keep_their_times_when_the_source_is_resampled():
    fast = signal.resample_poly(RECORDING.data, 25, 12, axis=1)
    source = Scripted([Block(fast, None, events=list(RECORDING.events))], 500)
    found = [(d.label, d.sample) for d in LiveLoop(source, SPELLER, resample=True)]
    assert found == [(d.label, d.sample) for d in SPELLER.stream().push(RECORDING)]
    assert [label for label, _ in found] == ["O", "K"]
