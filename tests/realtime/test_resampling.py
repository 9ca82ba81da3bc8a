"""A source at another rate than its decoder's. The signal is simulated."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from support.armband import DECODER, SIGNAL
from support.sources import Scripted

import ranvier as rv
from ranvier.devices import Block
from ranvier.realtime import LiveLoop
from ranvier.realtime._resampling import RateChange

RATES = st.sampled_from([100, 128, 200, 250, 256, 500, 1000, 1259.259, 2048])


def in_blocks(change, x, seed):
    cuts = np.sort(np.random.default_rng(seed).integers(0, x.shape[1], 40))
    return np.hstack([change.process(block) for block in np.hsplit(x, cuts)])


@given(RATES, RATES, st.integers(0, 99))
def test_each_output_is_the_signal_at_its_stated_time(old, new, seed):
    change = RateChange(old, new, 1)
    y = in_blocks(change, np.sin(2 * np.pi * 7 * np.arange(2000) / old)[np.newaxis], seed)[0]
    indices = change.input_index(np.arange(len(y)))
    settled = indices > change.delay
    np.testing.assert_allclose(
        y[settled], np.sin(2 * np.pi * 7 * indices / old)[settled], atol=5e-3
    )
    np.testing.assert_allclose(indices / old, np.arange(len(y)) / new, rtol=1e-4, atol=0.51 / new)
    np.testing.assert_allclose(change.output_index(indices), np.arange(len(y)), atol=1e-6)


@given(RATES, RATES, st.integers(0, 99), st.sampled_from([np.nan, np.inf, -1e31]))
def test_no_output_rests_on_a_bad_sample_unflagged(old, new, seed, bad):
    x = np.random.default_rng(seed).standard_normal((2, 3000))
    spoilt = x.copy()
    spoilt[1, [600, *range(1500, 1540)]] = bad
    clean = RateChange(old, new, 2).process(x)
    found = in_blocks(RateChange(old, new, 2), spoilt, seed)
    kept = ~np.isnan(found[0])
    np.testing.assert_array_equal(found[:, kept], clean[:, kept])
    assert 0 < (~kept).sum() / new <= 2 * 21 / min(old, new) + 41 / old


@pytest.mark.parametrize(("fs", "up", "down"), [(500, 5, 2), (256, 32, 25), (1000, 5, 1)])
def test_a_loop_decides_as_it_would_at_the_decoders_rate(fs, up, down, tmp_path):
    fast = signal.resample_poly(SIGNAL, up, down, axis=1)
    source = Scripted(np.array_split(fast, 90, axis=1), fs)
    loop = LiveLoop(source, DECODER, resample=True, overflow="wait", record=tmp_path / "a.bdf")
    decisions = list(loop)
    back = signal.resample_poly(fast, down, up, axis=1, padtype="edge")
    assert [d.label for d in decisions] == DECODER.predict_windows(back).tolist()[:-1]
    times = [(d.sample - 1) / 200 for d in decisions]
    np.testing.assert_allclose([d.timestamp for d in decisions], times, atol=1e-9)
    found = rv.read(tmp_path / "a.bdf")
    assert (found.fs, found.data.shape) == (fs, fast.shape)
    np.testing.assert_allclose([event.onset for event in found.events], times, atol=1e-6)


def test_a_loss_is_still_flagged():
    fast = signal.resample_poly(SIGNAL, 5, 2, axis=1)
    source = Scripted([fast[:, :1000], Block(fast[:, 1001:], None, lost=1)], 500)
    with pytest.warns(UserWarning, match="losing"):
        decisions = list(LiveLoop(source, DECODER, resample=True, overflow="wait"))
    assert [d.sample for d in decisions if d.held] == [405, 420, 435]


def test_it_is_done_only_on_request_and_a_slower_source_is_warned_of():
    with pytest.raises(ValueError, match=r"250 Hz, but 200 Hz is expected; resample=True"):
        list(LiveLoop(Scripted([SIGNAL], 250), DECODER))
    with pytest.warns(UserWarning, match="nothing above 64 Hz"):
        assert len(list(LiveLoop(Scripted([SIGNAL], 128), DECODER, resample=True))) == 143
