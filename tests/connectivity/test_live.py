"""Overlapping live windows, which share their sums."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import block_sizes, cut, noise

import ranvier as rv
from ranvier.connectivity import StreamPairwise, pairwise

SHARED = {"pearson": {}, "cosine": {}, "mi_linear": {}, "correntropy": {"sigma": 1.5}}
each_measure = pytest.mark.parametrize("measure", SHARED)


def assert_as_offline(live, x, measure, size, step, **options):
    offline = pairwise(rv.features.windows(x, size, step), measure, **options)
    tolerance = 1e-6 if x.dtype == np.float32 else 1e-12
    np.testing.assert_allclose(live, offline, rtol=tolerance, atol=tolerance, strict=True)


@pytest.mark.parametrize(
    ("measure", "dtype"), [*((name, "f8") for name in SHARED), ("correntropy", "f4")]
)
def test_each_window_is_as_offline(level, measure, dtype):
    # Sharing starts at 64 samples and three steps. Beyond 64 steps, a stretch is several.
    for size, step in [
        (63, 4),
        (64, 1),
        (65, 1),
        (89, 30),
        (90, 30),
        (119, 30),
        (480, 16),
        (400, 3),
        (6500, 2100),
    ]:
        n = 2 * size + 2 * step
        x = (noise(9, n) + noise(n, seed=1)).astype(dtype)
        live = StreamPairwise(measure, 9, size, step, **SHARED[measure]).push(x)
        assert_as_offline(live, x, measure, size, step, **SHARED[measure])
        np.testing.assert_array_equal(live, live.mT)


@each_measure
@settings(max_examples=10)
@given(st.integers(1, 6), st.integers(64, 300), st.integers(1, 40), block_sizes)
def test_blocks_copies_and_resets_change_no_bit(measure, channels, size, step, sizes):
    x = noise(channels, 700, seed=size)
    stream, live = StreamPairwise(measure, channels, size, step, **SHARED[measure]), []
    for block in cut(x, sizes):
        stream = stream.copy()
        live.extend(stream.push(block))
    assert_as_offline(np.array(live), x, measure, size, step, **SHARED[measure])
    stream.reset()
    np.testing.assert_array_equal(stream.push(x), live)


@pytest.mark.parametrize("measure", ["pearson", "cosine", "correntropy"])
def test_offsets_spikes_and_flat_stretches_leave_no_trace(level, measure):
    x = noise(4, 1200)
    x[0, 100], x[1, :250], x[2, 300:700] = 1e25, x[1, :250] + 1e9, 4200.1
    x[3] += 1e11
    live = StreamPairwise(measure, 4, 200, 7, **SHARED[measure]).push(x)
    assert_as_offline(live, x, measure, 200, 7, **SHARED[measure])


@each_measure
def test_nothing_drifts(measure):
    # The same samples give the very same bits, however much came before them.
    period = noise(2, 64 * 20) + 100
    stream = StreamPairwise(measure, 2, 64, 4, **SHARED[measure])
    stream.push(period)
    early = stream.push(period)
    stream.push(1e6 * noise(2, 20 * period.shape[1]))
    stream.push(period)
    np.testing.assert_array_equal(stream.push(period), early)


@pytest.mark.parametrize("size", [40, 100])
@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_float32_cosine_in_any_units(scale, size):
    x = noise(9, 200)
    live = StreamPairwise("cosine", 9, size, 10).push((scale * x).astype(np.float32))
    np.testing.assert_allclose(
        live, pairwise(rv.features.windows(x, size, 10), "cosine"), atol=1e-6
    )


def test_float32_blocks_cost_later_float64_ones_no_accuracy():
    x, stream = noise(3, 400, dtype=np.float32), StreamPairwise("correntropy", 3, 100, 10, sigma=1)
    assert stream.push(x[:, :195]).dtype == np.float32
    exact = x.astype(float)
    assert_as_offline(stream.push(exact[:, 195:]), exact[:, 100:], "correntropy", 100, 10, sigma=1)


def test_so_many_channels_that_the_stretches_are_longer():
    x = noise(400, 260)
    assert_as_offline(StreamPairwise("pearson", 400, 240, 4).push(x), x, "pearson", 240, 4)


def test_the_default_width_still_follows_each_window(level):
    x = noise(5, 900) * np.linspace(1, 9, 900)
    assert_as_offline(StreamPairwise("correntropy", 5, 200, 8).push(x), x, "correntropy", 200, 8)
