"""Against a seeded model of a link: the losses reported are the losses made."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.link import LATENCY, START, daisy_rows, ganglion_counts, spread, traffic

import ranvier as rv
from ranvier._io.link.clocks import ForeignClock, SampleClock
from ranvier._io.link.counters import Counter, GanglionCounter
from ranvier._io.link.receiver import Receiver

UNIX = 1.7e9
SEEDS = range(3)
LINKS = {
    "steady": {},
    "jittery": {"jitter": 0.02},
    "bunched": {"bunch": 0.06},
    "fast": {"drift": 0.003},
    "slow": {"drift": -0.003},
    "narrow": {"capacity": 1.4},
}
every_link = pytest.mark.parametrize("link", LINKS.values(), ids=LINKS)


def received(sent, *, stamps=None, counts=None, poll=0.03, **options):
    """What a reader gets, and for how long each sample was kept from it."""
    receiver, clock, pieces = Receiver(sent.fs, START, **options), SampleClock(sent.fs), []
    stamps = UNIX + (sent.arrivals if stamps is None else stamps)
    rows, fed = np.arange(len(stamps)), np.zeros(len(stamps))
    for now, new in sent.polls(poll):
        if len(rows[new]):
            fed[new] = now
            its_counts = None if counts is None else counts[new]
            receiver.feed(rows[None, new], stamps[new], now, counts=its_counts)
        if got := receiver.take(now):
            which = got.data[0].astype(int)
            times = clock.stamp(got.lost, got.arrival)
            pieces.append((which, got.lost, times, got.stamps - UNIX, now - fed[which]))
    names = "rows", "lost", "times", "stamps", "held"
    return SimpleNamespace(
        **dict(zip(names, map(np.concatenate, zip(*pieces, strict=True)), strict=True))
    )


def troubles(seed, kinds, shortest, longest):
    """For each kind, a (start, seconds) or two. They take turns, far enough apart to recover."""
    rng = np.random.default_rng(seed)
    starts = 2 + 7 * np.arange(2 * kinds) + rng.random(2 * kinds)
    spans = list(zip(starts, rng.uniform(shortest, longest, len(starts)), strict=True))
    return [spans[kind::kinds] for kind in range(kinds)]


def assert_losses(got, sent, seconds):
    """At the same samples, and of the same lengths within ``seconds``."""
    assert got.rows.tolist() == list(range(len(sent.numbers)))
    assert np.flatnonzero(got.lost).tolist() == np.flatnonzero(sent.lost).tolist()
    assert np.abs(got.lost - sent.lost).max() <= seconds * sent.fs


@every_link
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("period", "samples", "fs"), [(256, 1, 250), (2**16, 12, 256), (100, 2, 200)]
)
def test_a_counter_gives_every_loss_exactly(link, seed, period, samples, fs):
    stalls, outages = troubles(seed, 2, 0.4, 1.5 if "capacity" in link else 3.5)
    stalls = [
        (start, min(length, 0.55) if "capacity" in link else length) for start, length in stalls
    ]
    sent = traffic(seed, fs, 30, packet=samples, stalls=stalls, outages=outages, drop=0.02, **link)
    counts = (period - 50 + sent.numbers // samples) % period
    stamps = spread(sent.arrivals, samples) if samples == 12 else None
    got = received(sent, stamps=stamps, counts=counts, counter=Counter(period, samples=samples))
    assert_losses(got, sent, 0)
    assert np.abs(got.times - sent.taken)[fs:].max() < 0.06


@every_link
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("poll", [0.03, 0.7, 40])
def test_without_a_counter_only_what_is_not_made_up_is_lost(link, seed, poll):
    stalls, outages = troubles(seed, 2, 0.4, 0.6)
    sent = traffic(seed, 250, 30, packet=5, stalls=stalls, outages=outages, **link)
    got = received(sent, poll=poll)
    assert_losses(got, sent, 0.03)
    if poll < 0.1:
        assert np.abs(got.times - sent.taken)[250:].max() < 0.06


@pytest.mark.parametrize("seed", SEEDS)
def test_exact_stamps_give_exact_losses_and_are_kept(seed):
    stalls, outages = troubles(seed, 2, 0.12, 3)
    sent = traffic(seed, 500, 30, packet=8, stalls=stalls, outages=outages)
    got = received(sent, stamps=sent.taken, silence=0.1)
    assert_losses(got, sent, 0)
    np.testing.assert_allclose(got.stamps, sent.taken, rtol=0, atol=1e-5)


@pytest.mark.parametrize("bunch", [0.15, 0.5])
@pytest.mark.parametrize("outages", [(), [(5.2, 1.0), (12.1, 0.3)]])
def test_a_link_that_always_holds_back(bunch, outages):
    sent = traffic(0, 250, 21, bunch=bunch, outages=outages)
    got = received(sent, silence=0.1)
    assert got.lost.sum() == pytest.approx(sent.lost.sum(), abs=4)
    if not outages:
        assert np.abs(got.stamps - sent.taken)[250:].max() < 0.03


def test_a_burst_that_makes_up_a_part_or_comes_in_parts():
    partly = traffic(0, 250, 6, stalls=[(2, 0.6)], outages=[(2, 0.25)])
    assert_losses(received(partly), partly, 0.01)
    twice = traffic(0, 250, 6, stalls=[(2, 0.6)])
    twice.arrivals[560:] = np.maximum(twice.arrivals[560:], START + 3.1)
    assert_losses(received(twice), twice, 0)


def test_a_long_stall_that_is_made_up_slowly_keeps_its_true_times():
    sent = traffic(0, 512, 25, packet=8, stalls=[(2, 4)], capacity=1.4)
    got = received(sent)
    assert_losses(got, sent, 0)
    assert got.held.max() < 2.1
    assert np.abs(got.times - sent.taken)[512:].max() < 0.04


@every_link
def test_samples_are_held_only_after_a_silence_and_briefly(link):
    sent = traffic(0, 250, 10, packet=5, outages=[(5, 1)], **link)
    held = received(sent).held
    after = sent.taken - START - 6
    assert not held[(after < -0.1) | (after > 0.5)].any()
    assert 0.2 < held.max() < 0.5


@pytest.mark.parametrize("seconds", [0.5, 3.0])
def test_a_gap_spread_over_stamps_is_found_without_a_counter(seconds):
    sent = traffic(0, 250, 10, packet=16, outages=[(4, seconds)])
    got = received(sent, stamps=spread(sent.arrivals, 16))
    ((found,), (made,)) = np.flatnonzero(got.lost), np.flatnonzero(sent.lost)
    assert 0 <= found - made < 16
    assert got.lost[found] == pytest.approx(sent.lost[made], abs=2)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_daisy_loses_one_sample_for_each_radio_packet(seed):
    sent = traffic(seed, 250, 20, drop=0.01, stalls=[(4, 0.6)], outages=[(9, 2.5)])
    even, odd = daisy_rows(sent.numbers)
    which = np.searchsorted(sent.numbers, odd)
    rows = type(sent)(125, odd // 2, sent.taken[which], sent.arrivals[which])
    got = received(rows, counts=even % 256, counter=Counter(256, step=2))
    places = odd[0] // 2 + np.cumsum(got.lost + 1) - 1
    assert places[-1] == odd[-1] // 2
    whole = np.flatnonzero(odd == even + 1)
    assert np.isin(whole, got.rows).all()
    assert (places == rows.numbers[got.rows])[np.isin(got.rows, whole)].all()
    assert not np.isin(np.flatnonzero(np.diff(even) == 0) + 1, got.rows).any()


@pytest.mark.parametrize(("firmware", "first"), [(2, 0), (2, 100), (3, 0), (3, 100)])
def test_either_firmware_of_a_ganglion(firmware, first):
    sent = traffic(0, 200, 12)
    counts = ganglion_counts(sent.numbers, firmware, first)
    packet = np.cumsum(np.diff(counts, prepend=-1) != 0)
    dropped = np.random.default_rng(0).random(packet[-1] + 1) < 0.35
    dropped[:110], dropped[500:770] = False, True
    kept = ~dropped[packet]
    sent = type(sent)(200, sent.numbers[kept], sent.taken[kept], sent.arrivals[kept])
    assert_losses(received(sent, counts=counts[kept], counter=GanglionCounter()), sent, 0)


@pytest.mark.parametrize("laps", [1, 3])
@pytest.mark.parametrize("beyond", [-3, -1, 0, 1])
def test_a_loss_of_about_whole_laps(laps, beyond):
    sent = traffic(0, 250, 8, outages=[(2.002, (256 * laps + beyond) / 250)])
    got = received(sent, counts=sent.numbers % 256, counter=Counter(256))
    assert (np.cumsum(got.lost + 1) - 1).tolist() == sent.numbers[got.rows].tolist()
    assert len(got.rows) >= len(sent.numbers) - 3


@pytest.mark.parametrize(
    ("counts", "rows", "lost"),
    [
        ([1, 2, 2, 3], [0, 1, 3], 0),  # a copy
        ([1, 3, 2, 4], [0, 1, 3], 1),  # overtaken
        ([1, 90, 3, 4], [0, 1, 2, 3], 0),  # damaged
        ([1, 220, 3, 4], [0, 1, 2, 3], 0),
        ([1, 200, 201, 202], [0, 1, 2, 3], 0),  # begun again
    ],
)
@pytest.mark.parametrize("poll", [0.001, 1])
def test_a_count_that_the_time_denies(counts, rows, lost, poll):
    sent = traffic(0, 250, 0.216, jitter=0)
    got = received(sent, counts=np.r_[207:256, 0, counts], counter=Counter(256), poll=poll)
    assert ((got.rows[50:] - 50).tolist(), got.lost.sum()) == (rows, lost)


@pytest.mark.parametrize("counter", [Counter(256), Counter(2**16, samples=12)])
@pytest.mark.parametrize("stops_at", [0, 240])
def test_time_takes_over_from_a_counter_that_stands_still(counter, stops_at):
    sent = traffic(0, 240, 6, packet=12, outages=[(3, 0.7)])
    counts = np.minimum(sent.numbers, stops_at) // counter.samples
    got = received(sent, counts=counts, counter=counter)
    assert len(got.rows) + got.lost.sum() == pytest.approx(6 * 240, abs=2)
    assert len(got.rows) >= len(sent.numbers) - 8 * counter.samples


def test_time_takes_over_from_a_counter_that_begins_again():
    sent = traffic(0, 256, 8, packet=12, outages=[(3, 1.5)])
    after = sent.taken > START + 4
    counts = np.where(after, np.cumsum(after) - 1, 12 * 40_000 + sent.numbers) // 12
    assert_losses(received(sent, counts=counts, counter=Counter(2**16, samples=12)), sent, 0.01)


@pytest.mark.parametrize("step", [3600, -3600, np.nan, np.inf])
def test_setting_the_clock_of_the_stamps_loses_nothing(step):
    sent = traffic(0, 250, 6, outages=[(4, 0.5)])
    stamps = sent.taken.copy()
    stamps[500 : None if np.isfinite(step) else 505] += step
    assert_losses(received(sent, stamps=stamps), sent, 0.03)


@pytest.mark.parametrize("drift", [-0.5, -0.2, 1.0])
def test_another_rate_is_no_loss_and_the_times_come_to_follow_it(drift):
    sent = traffic(0, 250, 40, packet=2, drift=drift, outages=[(15, 1)])
    got = received(sent)
    assert_losses(got, sent, 0.06)
    assert np.abs(got.times - sent.taken)[sent.taken > START + 10].max() < 0.08


def test_the_end_lets_go_of_what_is_held_and_marks_follow_their_samples():
    receiver = Receiver(100, 0.0, counter=Counter(256))
    stamps, counts = np.array([0, 0.01, 0.01, 0.02, 2.59]), np.array([0, 1, 1, 2, 3])
    marks = [(1, "a"), (2, "b"), (4, "c")]
    receiver.feed(np.arange(5)[None], stamps, 3.0, counts=counts, marks=marks)
    first = receiver.take(3.0)
    assert (first.data.tolist(), first.marks) == ([[0, 1, 3]], [(1, "a"), (2, "b")])
    assert receiver.take(3.1) is None
    last = receiver.take(3.2, final=True)
    assert (last.lost.tolist(), last.marks, last.arrival) == ([256], [(0, "c")], 3.0)


@given(
    st.sampled_from([None, (4, 1, 1), (256, 2, 1), (2**16, 1, 12)]),
    st.lists(
        st.tuples(
            st.sampled_from([0, 0.004, 0.004, 0.05, 0.6, 2.5, 40, -1, -1e9, 1e300, np.nan]),
            st.sampled_from([0, 0, 1, 1, 1, 2, 100, 255, -1, 1e18, np.nan]),
            st.booleans(),
        ),
        min_size=1,
        max_size=60,
    ),
)
def test_nonsense_gives_samples_in_order_and_losses_that_can_be(counter, rows):
    steps, jumps, ends_a_read = np.array(rows).T
    stamps, counts = (np.nancumsum(x) + 0 * x for x in (steps, jumps))
    receiver, got = Receiver(250, 0.0, counter=counter and Counter(*counter)), []
    reads = np.split(np.arange(len(rows)), np.flatnonzero(ends_a_read[:-1]) + 1)
    for now, new in enumerate(reads):
        receiver.feed(new[None], stamps[new], now / 10, counts=counts[new])
        got.append(receiver.take(now / 10, final=new is reads[-1]))
    passed, lost, times = (
        np.concatenate([np.ravel(getattr(piece, name)) for piece in got if piece])
        for name in ("data", "lost", "stamps")
    )
    assert (np.diff(passed) > 0).all()
    assert counter or len(passed) == len(rows)
    assert np.isfinite(times).all()
    assert 0 <= lost.min() <= lost.max() < 250 * 40 * len(rows)


@pytest.mark.parametrize("true_rate", [198, 200, 202])
def test_the_clock_sees_through_jitter_and_drift(true_rate):
    clock, rng = SampleClock(200), np.random.default_rng(0)
    taken = 1000 + np.arange(1, 12001).reshape(-1, 2) / true_rate
    arrivals = np.maximum.accumulate(taken[:, 1] + rng.exponential(0.03, 6000))
    stamps = np.array([clock.stamp(np.zeros(2, int), arrival) for arrival in arrivals])
    assert np.abs(stamps - taken)[200:].max() < 0.025


def rebased(sent, stamps, poll=0.01):
    told, times, last = [], [], START
    clock = ForeignClock(told.append)
    for now, new in sent.polls(poll):
        if len(stamps[new]):
            times += clock.rebased(stamps[new], now, now - last).tolist()
        last = now
    return np.array(times), told


@every_link
@pytest.mark.parametrize("origin", [UNIX, -START, 3, -3])
def test_foreign_stamps_are_rebased_through_stalls_and_drift(link, origin):
    sent = traffic(0, 256, 30, packet=12, stalls=[(10, 3)], outages=[(25, 1)], **link)
    times, told = rebased(sent, origin + START + (sent.numbers + 1) / 256)
    assert told == [pytest.approx(-origin, abs=0.1)]
    assert np.abs(times - sent.taken - LATENCY)[256:].max() < 0.05


@pytest.mark.parametrize("poll", [0.01, 20])
def test_true_stamps_are_kept_through_a_stall_and_for_a_late_reader(poll):
    sent = traffic(0, 256, 15, packet=12, stalls=[(2, 3)], capacity=1.4)
    times, told = rebased(sent, sent.taken, poll)
    assert (times.tolist(), told) == (sent.taken.tolist(), [])


def test_stamps_that_fall_behind_or_begin_again_are_rebased():
    sent = traffic(0, 256, 30, packet=12)
    times, told = rebased(sent, np.where(sent.numbers < 2400, sent.taken, sent.taken - START))
    assert (len(told), np.abs(times - sent.taken).max() < 0.03) == (1, True)
    times, told = rebased(sent, START + (sent.taken - START) * 0.9)
    assert (len(told), abs(times[-1] - sent.taken[-1]) < 0.3) == (1, True)


def read_table(path, width, counts, stamps):
    """As BrainFlow writes a file. The first channel numbers the rows."""
    table = np.zeros((len(counts), width))
    table[:, 0], table[:, 1], table[:, -2] = counts, np.arange(len(counts)), UNIX + stamps
    np.savetxt(path, table, "%.6f", "\t")
    with pytest.warns(UserWarning, match="gap"):
        recording = rv.read(path)
    lost = np.zeros(recording.data.shape[1], int)
    for gap in recording.gaps:
        lost[gap.sample] = round(gap.duration * recording.fs)
    return SimpleNamespace(rows=recording.data[0].astype(int), lost=lost)


def test_files_of_a_muse_and_a_ganglion_show_the_same_losses(tmp_path):
    sent = traffic(0, 256, 30, packet=12, drop=0.02, stalls=[(5, 0.5)], outages=[(10, 3)])
    counts = (65_500 + sent.numbers // 12) % 2**16
    assert_losses(read_table(tmp_path / "a.csv", 8, counts, spread(sent.arrivals, 12)), sent, 0)
    for firmware, first in [(2, 100), (3, 0)]:
        sent = traffic(0, 200, 6)
        counts = ganglion_counts(sent.numbers, firmware, first)
        kept = (counts % 7 != 3) | (sent.numbers < 20)
        sent = type(sent)(200, sent.numbers[kept], sent.taken[kept], sent.arrivals[kept])
        assert_losses(read_table(tmp_path / "b.csv", 15, counts[kept], sent.arrivals), sent, 0)


def test_a_daisys_file_has_its_stale_rows_cut_out(tmp_path):
    even, odd = daisy_rows(np.delete(np.arange(2500), [100, 301, 800, 802, 1024]))
    got = read_table(tmp_path / "a.csv", 32, even % 256, odd / 250)
    assert got.rows.tolist() == np.flatnonzero(odd == even + 1).tolist()
    assert (np.cumsum(got.lost + 1) - 1).tolist() == (odd[got.rows] // 2).tolist()


@pytest.mark.parametrize(
    ("lags", "is_foreign"),
    [
        (np.interp(np.arange(300), [20, 50, 150, 160], [0, 2.5, 2.5, 0]), False),  # congestion
        (np.arange(3000) * 5e-4, True),  # a sender that counts samples, on a slow clock
    ],
)
def test_stamps_that_began_right_are_kept_through_congestion_but_not_drift(lags, is_foreign):
    told, arrivals = [], START + np.arange(len(lags)) / 10
    foreign = ForeignClock(told.append)
    stamps = arrivals - lags
    found = [foreign.rebased(stamps[at : at + 1], now)[0] for at, now in enumerate(arrivals)]
    assert (bool(told), np.array_equal(found, stamps)) == (is_foreign, not is_foreign)
    assert abs(found[-1] - arrivals[-1]) < 0.02
