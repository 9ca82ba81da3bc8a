import copy
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from support import AWKWARD_COUNTS, assert_close, block_sizes, cut, noise

from ranvier.filters import StreamFilter, StreamFir, StreamResampler

pytestmark = pytest.mark.usefixtures("level")

SOS = signal.butter(5, (0.5, 30), "bandpass", fs=128, output="sos")
TAPS = signal.firwin(33, 0.2)
MAKERS = {
    "iir": lambda n, **options: StreamFilter(SOS, n, **options),
    "fir": lambda n, **options: StreamFir(TAPS, n, **options),
    "decimator": lambda n, **options: StreamFir(TAPS, n, decimate=3, **options),
    "long_fir": lambda n, **options: StreamFir(np.tile(TAPS, 9), n, **options),
    "resampler": lambda n, **options: StreamResampler(4, 5, n, **options),
}


@pytest.fixture(params=MAKERS)
def make(request):
    return MAKERS[request.param]


@pytest.mark.parametrize("channels", AWKWARD_COUNTS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_output_is_scipys_from_a_settled_start(channels, dtype):
    x = noise(channels, 300, dtype=dtype) + 2
    exact = x.astype(float)
    zi = signal.sosfilt_zi(SOS)[:, None] * exact[:, :1]
    assert_close(MAKERS["iir"](channels).process(x), signal.sosfilt(SOS, exact, zi=zi)[0])
    expected = signal.lfilter(TAPS, 1, exact, zi=signal.lfilter_zi(TAPS, 1) * exact[:, :1])[0]
    assert_close(MAKERS["fir"](channels).process(x), expected)
    assert_close(MAKERS["decimator"](channels).process(x), expected[:, ::3])


@given(block_sizes, st.sampled_from([1, 3, 17, 33]), st.sampled_from([np.float32, np.float64]))
def test_blocks_give_the_bits_of_one_call(make, sizes, channels, dtype):
    x, stream = noise(channels, 700, dtype=dtype), make(channels)
    joined = np.hstack([stream.process(block) for block in cut(x, sizes)])
    assert joined.dtype == dtype
    np.testing.assert_array_equal(joined, make(channels).process(x))


@given(block_sizes, st.integers(1, 40), st.integers(1, 50))
def test_any_taps_and_decimation(sizes, n_taps, step):
    x, taps = noise(2, 400), noise(n_taps, seed=1)
    x[:, 0] = 0
    stream = StreamFir(taps, 2, decimate=step)
    joined = np.hstack([stream.process(block) for block in cut(x, sizes)])
    assert_close(joined, signal.lfilter(taps, 1, x)[:, ::step])


def test_an_offset_does_not_ring():
    stream = StreamFilter(SOS, 14)
    stream.process(np.zeros((14, 0)))
    assert np.abs(stream.process(np.full((14, 1000), 4200.0))).max() < 1e-6


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e35])
@pytest.mark.parametrize("layout", [np.ascontiguousarray, np.asfortranarray, lambda x: x[:, ::-1]])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_bad_sample_anywhere_is_refused_and_changes_nothing(make, bad, layout, dtype):
    x, stream, twin = noise(5, 19, dtype=dtype), make(5), make(5)
    for channel, sample in np.ndindex(x.shape):
        spoiled = x.copy()
        spoiled[channel, sample] = bad
        with pytest.raises(ValueError, match=f"channel {channel} is"):
            stream.process(layout(spoiled))
        np.testing.assert_array_equal(stream.process(x), twin.process(x))


@given(block_sizes, st.sampled_from([np.float32, np.float64]))
def test_holding_repeats_the_last_good_sample_and_counts(make, sizes, dtype):
    x = noise(3, 200, dtype=dtype)
    repaired = x.copy()
    x[1, 50:60], repaired[1, 50:60] = np.nan, x[1, 49]
    x[2, 55], repaired[2, 55] = np.inf, x[2, 54]
    x[0, -1], repaired[0, -1] = np.nan, x[0, -2]
    stream = make(3, on_bad="hold")
    joined = np.hstack([stream.process(block) for block in cut(x, sizes)])
    np.testing.assert_array_equal(joined, make(3).process(repaired))
    assert stream.n_held == 12
    stream.reset()
    assert stream.n_held == 0


def test_a_channel_that_starts_bad_settles_on_its_first_good_sample():
    x = np.full((2, 100), 4200.0)
    x[1, :10] = np.nan
    assert np.abs(StreamFilter(SOS, 2, on_bad="hold").process(x)).max() < 1e-6


@pytest.mark.parametrize("duplicate", [lambda s: s.copy(), copy.copy, copy.deepcopy])
def test_copy_and_reset(make, duplicate):
    x, stream = noise(4, 100), make(4)
    first = stream.process(x)
    twin = duplicate(stream)
    second = stream.process(x)
    stream.reset()
    np.testing.assert_array_equal(twin.process(x), second)
    np.testing.assert_array_equal(stream.process(x), first)


def test_out_may_be_any_view_that_does_not_overlap():
    buffer = noise(4, 60)
    x, out = buffer[:, :20], buffer[:, 20::2]
    expected = StreamFilter(SOS, 4).process(x)
    assert StreamFilter(SOS, 4).process(x, out=out) is out
    np.testing.assert_array_equal(out, expected)


def test_bad_blocks_and_outs_change_nothing(make):
    x, stream = noise(4, 30), make(4)
    expected = make(4).process(x)
    n = expected.shape[1]
    repeated = np.lib.stride_tricks.as_strided(np.empty(n), (4, n), (0, 8))
    for block, out, error, message in [
        (x.T, None, ValueError, "transpose"),
        (x[:3], None, ValueError, r"4 channels.*\(3, 30\)"),
        (x[:, 0], None, ValueError, r"block\[:, None\]"),
        (x[None], None, ValueError, "4 channels"),
        (x, np.empty((4, n + 1)), ValueError, "out must have shape"),
        (x, np.empty((4, n), np.float32), TypeError, "float64"),
        (x, np.empty((4, n), ">f8"), TypeError, "float64"),
        (x, expected.tolist(), TypeError, "NumPy array"),
        (x, np.broadcast_to(0.0, (4, n)), ValueError, "read-only"),
        (x, repeated, ValueError, "overlaps itself"),
        (x, x[::-1, :n], ValueError, "overlaps block"),
    ]:
        with pytest.raises(error, match=message):
            stream.process(block, out)
    np.testing.assert_array_equal(stream.process(x), expected)


def test_one_channel_may_be_one_dimensional(make):
    x = noise(200)
    np.testing.assert_array_equal(make(1).process(x), make(1).process(x[None])[0])


def test_a_second_thread_is_refused_or_takes_its_turn():
    x, stream, outputs, refusals = noise(64, 20000), StreamFilter(SOS, 64), [], []

    def work():
        for _ in range(8):
            try:
                outputs.append(stream.process(x)[0, 0])
            except RuntimeError as error:
                refusals.append(str(error))

    workers = [threading.Thread(target=work) for _ in range(3)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()
    alone = StreamFilter(SOS, 64)
    assert sorted(outputs) == sorted(alone.process(x)[0, 0] for _ in outputs)
    assert len(outputs) + len(refusals) == 24
    assert all("another thread" in refusal for refusal in refusals)
