"""What a consumer gets when it, the link or the decoder is slow. Time is simulated."""

import math
import pickle
from dataclasses import asdict

import numpy as np
import pytest
from support.armband import DECODER, SIGNAL, STEP, Armband, Fault
from support.sources import Scripted

import ranvier as rv
from ranvier._base import clock
from ranvier.devices import Block, Source
from ranvier.realtime import LiveLoop

pytestmark = [
    pytest.mark.usefixtures("lockstep"),
    pytest.mark.filterwarnings("ignore:.*(skipped|reconnect|losing|dropped)"),
]
OLDEST = 0.3 + STEP + 0.02  # with a packet's length


def consume(loop, pause=lambda elapsed: 0):
    """Each decision, with the seconds since the start at which it came."""
    given = []
    for decision in loop:
        given.append((loop.source.elapsed, decision))
        clock.sleep(pause(loop.source.elapsed))
    return given


def ages(loop, given):
    return [at + loop.source.started - d.timestamp for at, d in given if d.label is not None]


def test_a_prompt_consumer_gets_every_decision_and_no_stop():
    loop = LiveLoop(Armband(7), DECODER)
    assert [d.label for _, d in consume(loop)] == DECODER.predict_windows(SIGNAL).tolist()
    assert loop.report.skipped == 0


@pytest.mark.parametrize("pause", [0.08, 0.1, 0.29, 0.7, 2.5])
def test_a_slow_consumer_gets_recent_labels_for_as_long_as_it_runs(pause):
    loop = LiveLoop(Armband(20), DECODER)
    with pytest.warns(UserWarning, match="too old to act on"):
        given = consume(loop, lambda _: pause)
    assert None not in [d.label for at, d in given if at < 20]
    assert len(given) >= 20 / pause - 3
    assert max(ages(loop, given)) <= OLDEST
    assert max(d.latency for _, d in given) <= OLDEST
    assert len(ages(loop, given)) + loop.report.skipped == len(
        DECODER.predict_windows(np.tile(SIGNAL, 3)[:, :4000])
    )
    assert f"{loop.report.skipped} skipped" in str(loop.report)


@pytest.mark.parametrize("options", [{"overflow": "wait"}, {"max_age": math.inf, "buffer": 60}])
def test_a_consumer_may_ask_for_every_decision(options):
    given = consume(LiveLoop(Armband(7), DECODER, **options), lambda _: 0.4)
    assert [d.label for _, d in given] == DECODER.predict_windows(SIGNAL).tolist()


@pytest.mark.parametrize("kind", ["hold", "drop", "unplug"])
@pytest.mark.parametrize("overflow", [None, "wait"])
def test_a_stall_gives_stops_within_half_a_second_and_labels_come_back(kind, overflow):
    given = consume(LiveLoop(Armband(8, [Fault(kind, 1.5, 4.5)]), DECODER, overflow=overflow))
    during = [(at, d) for at, d in given if 1.5 < at < 4.5]
    assert during[0][0] < 1.5 + 0.35
    assert {(d.label, d.held, d.speed, d.confidence) for _, d in during} == {(None, True, 0, 0)}
    assert np.diff([at for at, _ in during]).max() < 0.35
    assert None not in [d.label for at, d in given if at > 5.5]


@pytest.mark.parametrize("rush", [math.inf, 20, 2, 1.08])
def test_signal_that_was_held_back_gives_no_old_command(rush):
    caught_up = 3 + 2 / (rush - 1)
    loop = LiveLoop(Armband(round(caught_up) + 3, [Fault("hold", 1, 3)], rush), DECODER)
    given = consume(loop)
    assert max(ages(loop, given)) <= OLDEST
    assert {d.label is None for at, d in given if at > caught_up + 0.1} == {False}
    assert (loop.report.lost, loop.report.dropped) == (0, 0)


class Counting(Source):
    """Stamps its blocks of 0.1 s by ``stamp(numbers)``, and takes these seconds over them."""

    def __init__(self, pauses, stamp=None):
        self.pauses, self.stamp = iter(pauses), stamp or (lambda n: self.started + (n + 1) / 200)

    @property
    def elapsed(self):
        return clock.now() - self.started

    def connect(self):
        self.describe(200, [f"ch{i + 1}" for i in range(8)])
        self.started, self.numbers = clock.now(), np.arange(-20, 0)

    def receive(self, timeout):
        if (pause := next(self.pauses, None)) is None:
            raise EOFError
        clock.sleep(pause)
        self.numbers = self.numbers + 20
        return [Block(SIGNAL[:, self.numbers % 1400], self.stamp(self.numbers))]


@pytest.mark.filterwarnings("ignore:.*states a rate")
def test_a_link_that_trickles_and_is_never_silent_gives_stops():
    loop = LiveLoop(Counting([0.1] * 10 + [0.25] * 16 + [0] * 24 + [0.1] * 10), DECODER)
    with pytest.warns(UserWarning, match="falling behind its timestamps"):
        given = consume(loop)
    assert max(ages(loop, given)) <= OLDEST
    assert {d.label for at, d in given if 2 < at < 4.9} == {None}
    assert {d.label is None for at, d in given if at > 5.1} == {False}


def test_a_step_in_the_timestamps_does_not_end_the_decisions():
    with pytest.warns(UserWarning, match=r"stayed 3\.0 s behind its timestamps"):
        given = consume(LiveLoop(Counting([0.1] * 10 + [3.1] + [0.1] * 40), DECODER))
    assert {d.label is None for at, d in given if at > 5} == {False}


@pytest.mark.parametrize(
    ("pause", "stamp"),
    [(0.102, None), (0.1, np.zeros_like), (0.1, lambda n: n / 200), (0.1, lambda n: 2e9 + n / 200)],
    ids=["drifting", "zeros", "from zero", "unix"],
)
def test_poor_timestamps_cost_no_decision(pause, stamp):
    given = consume(LiveLoop(Counting([pause] * 350, stamp), DECODER))
    assert [d.label for _, d in given] == DECODER.predict_windows(np.tile(SIGNAL, 5)).tolist()


@pytest.mark.parametrize("stamp", [np.zeros_like, lambda n: n / 200, lambda n: 2e9 + n / 200])
def test_timestamps_of_another_clock_misplace_no_mark(stamp, tmp_path):
    loop = LiveLoop(Counting([0.1] * 30, stamp), DECODER, record=tmp_path / "a.edf")
    with pytest.warns(UserWarning, match="placed by the arrival"):
        loop.run(lambda d: d.sample == 300 and (clock.sleep(0.05), loop.mark("go")))
    found = [e.onset for e in rv.read(tmp_path / "a.edf").events if e.label == "go"]
    assert found == [pytest.approx(1.545)]


@pytest.mark.parametrize("fault", [OSError("gone"), RuntimeError("gone"), KeyError("gone")])
@pytest.mark.parametrize("speed", [1, math.inf])
def test_any_ending_by_a_fault_gives_a_stop_first(fault, speed):
    source, given = Scripted([SIGNAL[:, :100], fault]), []
    source.speed = speed
    with pytest.raises(Exception, match="gone"):
        LiveLoop(source, DECODER, reconnect=0).run(given.append)
    assert [d.label for d in given] == [*DECODER.predict_windows(SIGNAL[:, :100]), None]
    assert (given[-1].held, given[-1].sample) == (True, 100)


class Laborious(rv.decoders.Decoder):
    """Each live window takes ``cost`` seconds."""

    cost = 0.0

    def __init__(self, fs, window=0.15, step=0.075):
        self.fs, self.window, self.step = fs, window, step

    def compute_features(self, windows):
        if self.cost < 0:
            raise ArithmeticError("it has broken")
        clock.sleep(self.cost * len(windows))
        return np.log(np.abs(windows).mean(axis=-1) + 1)


def laborious(cost, **options):
    decoder = Laborious(200, **options).fit(*rv.simulate.gestures(2, duration=2))
    Laborious.cost = cost
    return decoder


@pytest.fixture(autouse=True)
def no_cost_is_left():
    yield
    Laborious.cost = 0.0


def test_a_decoder_slower_than_the_signal_still_gives_fresh_labels():
    loop = LiveLoop(Armband(30), laborious(0.1))
    with pytest.warns(UserWarning, match="decoder is slower than the signal"):
        given = consume(loop)
    assert max(ages(loop, given)) <= OLDEST
    assert np.diff([at for at, d in given if d.label is not None] + [30]).max() < 2


def test_a_long_step_leaves_time_for_a_long_decision():
    given = consume(LiveLoop(Armband(7), laborious(0.6, window=1, step=1)))
    assert [d.label is None for _, d in given] == [False] * 7


def test_a_decoder_that_fails_gives_a_stop():
    given = []
    with pytest.raises(ArithmeticError):
        LiveLoop(Armband(7), laborious(-1)).run(given.append)
    assert [d.label for d in given] == [None]


def test_a_slow_consumer_misses_no_eye_movement():
    decoder = rv.decoders.EyeMovementDecoder(128).fit(rv.simulate.eye_movements())
    found = []
    for pause in (0, 4.5):
        labels = []
        loop = LiveLoop("simulate:eyes", decoder, buffer=5)
        loop.run(lambda d, to=labels, pause=pause: (to.append(d.label), clock.sleep(pause)), 24)
        found.append(labels)
    assert found[0] == found[1]
    assert len(found[0]) >= 4


def test_an_eye_movement_that_is_older_than_the_buffer_is_skipped_without_a_stop():
    trials = rv.simulate.eye_movements()
    decoder = rv.decoders.EyeMovementDecoder(128).fit(trials)
    x = np.hstack([*trials.data[:6], trials.data[0]])
    steps = [x, *[lambda _: clock.sleep(0.1), x[:, :13]] * 100]
    source = Scripted(steps, 128, trials.channel_names, "µV")
    loop, labels = LiveLoop(source, decoder, buffer=2), []
    loop.run(lambda d: (labels.append(d.label), clock.sleep(3)))
    assert labels == ["blink", "left"]
    assert loop.report.skipped == 3


def test_a_source_has_one_reader_at_a_time(tmp_path):
    source = rv.devices.source("simulate")
    first = iter(LiveLoop(source, DECODER))
    next(first)
    for second in (
        lambda: rv.realtime.record(source, tmp_path / "a.edf"),
        lambda: list(LiveLoop(source, DECODER)),
        source.read,
    ):
        with pytest.raises(RuntimeError, match=r"already reading.*record=PATH"):
            second()
    assert next(first).sample == 45
    first.close()
    assert next(iter(LiveLoop(source, DECODER))).sample == 30
    assert not list(tmp_path.iterdir())


def test_a_subclass_may_use_any_names_of_its_own(tmp_path):
    source = Armband(1)
    source.mark = source._reader = source._marks = source._file = source._warn = "its own"
    loop = LiveLoop(source, DECODER, record=tmp_path / "a.edf")
    loop.mark("start")
    assert len(list(loop)) == 12


def test_a_decision_is_plain_data():
    decision = next(iter(LiveLoop(Armband(1), DECODER)))
    assert pickle.loads(pickle.dumps(decision)) == decision
    assert not [name for name in asdict(decision) if name.startswith("_")]
