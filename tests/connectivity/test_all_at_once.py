"""The measures that are read off Gram matrices, on both sides of each change of method."""

import sys
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats
from support import assert_close, noise, python
from support import coupling_reference as reference
from support.layouts import other_layouts

from ranvier.connectivity import pairwise

OPTIONS = {
    "pearson": {},
    "cosine": {},
    "mi_linear": {},
    "spearman": {},
    "correntropy": {"sigma": 1.3},
    "plv": {},
    "spectral_correlation": {},
    "coherence": {"nperseg": 40},
    "imaginary_coherence": {"nperseg": 40},
    "wavelet_bicoherence": {"band": (0.1, 0.3), "n_frequencies": 2},
}
each_measure = pytest.mark.parametrize("measure", OPTIONS)


def measured(x, measure, **more):
    return pairwise(x, measure, fs=1, **OPTIONS[measure], **more)


@cache
def example(measure, channels, n):
    """Signals that float32 holds exactly, a few of their pairs, and the plain formula's values."""
    x = (noise(channels, n) + noise(n, seed=1)).astype(np.float32).astype(float)
    pairs = [(0, 1), (channels - 1, 0), (channels - 2, channels - 1)]
    return x, pairs, [getattr(reference, measure)(x[i], x[j], **OPTIONS[measure]) for i, j in pairs]


@each_measure
# Coherence has 23 segments in 499 samples, and 24 in 500.
@pytest.mark.parametrize(
    ("shape", "dtype"),
    [((2, 499), "f8"), ((17, 500), "f4"), ((66, 530), "f8"), ((2, 2047), "f8"), ((3, 2048), "f4")],
)
def test_the_plain_formula_in_any_layout_on_any_threads(level, threads, measure, shape, dtype):
    x, pairs, expected = example(measure, *shape)
    x, places = x.astype(dtype), tuple(np.transpose(pairs))
    threads(1)
    matrix = measured(x, measure)
    tolerance = 2e-6 if x.dtype == np.float32 else 1e-12
    np.testing.assert_allclose(matrix[places], expected, rtol=0, atol=tolerance)
    np.testing.assert_array_equal(matrix, matrix.T)
    threads(3)
    for same in other_layouts(x):
        np.testing.assert_array_equal(measured(same, measure), matrix)
    np.testing.assert_array_equal(measured(x, measure, pairs=pairs), matrix[places])


@pytest.mark.parametrize("measure", ["spectral_correlation", "coherence", "imaginary_coherence"])
@pytest.mark.parametrize("n_segments", [3, 17, 25])
# Matrix products serve the short, the prime and the narrow, and fast transforms the others.
@pytest.mark.parametrize(
    ("nperseg", "band"), [(16, None), (97, None), (225, None), (256, None), (256, (0.1, 0.13))]
)
def test_segment_spectra_by_either_method(level, measure, n_segments, nperseg, band):
    n = nperseg + (n_segments - 1) * (nperseg - nperseg // 2)
    x = noise(3, n) + noise(n, seed=1) + 1e3
    x[2] = 4200.1
    options = {"nperseg": nperseg} | ({"band": band} if band else {})
    expected = getattr(reference, measure)(x[0], x[1], **options)
    matrix = pairwise(x, measure, fs=1, **options)
    assert matrix[0, 1] == pytest.approx(expected, abs=1e-11)
    assert not matrix[2].any()
    longer = np.hstack([x, x[:, :1]])  # with a timing, each pair is taken on its own
    timed = pairwise(longer, measure, fs=1, timing=(0, 0, n), **options)
    assert timed[0, 1] == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("channels", [40, 42])
def test_coherence_in_one_pass_and_in_several(channels):
    x = noise(channels, 3328) + noise(3328, seed=1)  # 25 segments of 127 bins
    assert pairwise(x, "coherence")[1, 39] == pytest.approx(reference.coherence(x[1], x[39]))


@pytest.mark.parametrize("nperseg", [276, 492])
def test_coherence_whose_last_pass_takes_another_method(level, nperseg):
    x = noise(2, 74_096) + noise(74_096, seed=1)
    expected = reference.coherence(x[0], x[1], nperseg=nperseg)
    assert pairwise(x, "coherence", nperseg=nperseg)[0, 1] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("n", [40, 3000])
@pytest.mark.parametrize("band", [None, (0.03, 0.05)])
def test_wavelets_by_direct_sums_and_by_fast_convolution(level, n, band):
    x, options = noise(2, n) + noise(n, seed=1), {"band": band} if band else {}
    expected = reference.wavelet_bicoherence(x[0], x[1], **options)
    found = pairwise(x, "wavelet_bicoherence", fs=1, **options)
    assert found[0, 1] == pytest.approx(expected, abs=1e-11)


def test_a_wavelet_that_lies_on_silence_has_no_phase(level):
    x = np.zeros((2, 4000))
    x[:, 0], x[:, 1] = 1, -1
    found = pairwise(x, "wavelet_bicoherence", fs=1, band=(0.01, 0.02), n_frequencies=1)
    assert found[0, 1] == pytest.approx(269 / 4000)  # it reaches 267 samples each way


def test_coherence_of_so_many_segments_that_threads_share_them(level, threads):
    x = noise(2, 4200) + noise(4200, seed=1)
    segments = sliding_window_view(x, 4, axis=1)[:, ::2]
    tapered = (segments - segments.mean(axis=-1, keepdims=True)) * [0, 0.5, 1, 0.5]
    a, b = np.fft.rfft(tapered)[..., 1]
    expected = abs(np.vdot(a, b) / np.linalg.norm(a) / np.linalg.norm(b)) ** 2
    threads(2)
    assert pairwise(x, "coherence", nperseg=4)[0, 1] == pytest.approx(expected, abs=1e-12)


@each_measure
@settings(max_examples=6)
@given(st.lists(st.tuples(st.integers(0, 39), st.integers(0, 39)), min_size=1), st.booleans())
def test_few_pairs_or_many_are_those_of_the_matrix(measure, pairs, many):
    x = noise(40, 600)
    x[7] = 3.3
    pairs = pairs + many * [(i, j) for i in range(5, 25) for j in range(10, 30)]
    expected = measured(x, measure)[*np.transpose(pairs)]
    np.testing.assert_array_equal(measured(x, measure, pairs=pairs), expected)


def test_more_channels_than_are_shared_out_by_time(level, threads):
    x = noise(261, 2100) + 1e6
    threads(2)
    assert_close(pairwise(x, "pearson"), np.corrcoef(x), 1e-13)


@each_measure
@pytest.mark.parametrize(("pairs", "dtype"), [(None, "f4"), (None, "f8"), ([(0, 1)], "f4")])
def test_bad_samples_are_named_and_large_ones_pass(measure, dtype, pairs):
    x = noise(2, 11, 2500, dtype=dtype)
    x[1, 9, 2400] = 9e29
    assert np.isfinite(measured(x, measure, pairs=pairs)).all()
    for x[1, 9, 2400] in (np.nan, -np.inf, 2e30):
        with pytest.raises(ValueError, match=r"x\[1, 9, :\] holds NaN"):
            measured(x, measure, pairs=pairs)


@pytest.mark.parametrize("channels", [7, 8])
@pytest.mark.parametrize("n", [9, 700, 50_000])
# Products in float32 would vanish below 1e-19, and overflow above 1e19.
@pytest.mark.parametrize("scale", [0, 1e-25, 1e-21, 1e-13, 1, 1e15, 1e25])
def test_float32_cosine_with_one_channel_in_other_units(level, channels, n, scale):
    x = noise(channels, n) + noise(n, seed=1) + 30 * (np.arange(channels) % 2)[:, None]
    x[2] *= scale
    x = x.astype(np.float32)
    lengths = np.linalg.norm(x.astype(float), axis=1, keepdims=True)
    units = x / np.where(lengths > 0, lengths, 1)
    expected = units @ units.T
    np.testing.assert_allclose(pairwise(x, "cosine"), expected, rtol=0, atol=3e-7)
    chosen = pairwise(x, "cosine", pairs=[(2, 5)])
    np.testing.assert_allclose(chosen, expected[2, 5], rtol=0, atol=3e-7)


@pytest.mark.parametrize("scale", [1e-25, 1e25])
@pytest.mark.parametrize("measure", ["plv", "correntropy", "pearson"])
def test_float32_in_any_units(level, measure, scale):
    x = noise(3, 300)
    assert_close(pairwise((scale * x).astype(np.float32), measure), pairwise(x, measure))


@pytest.mark.parametrize("n", [16, 17, 32, 33, 64, 65, 511, 512, 4096, 4097])
def test_ranks_of_awkward_values(level, n):
    a, b = noise(2, n)
    x = [
        a,
        np.round(3 * a),
        np.where(b > 0, 0.0, -0.0) * (a < 1) + (a >= 1),
        1e9 + 1e-3 * b,
        np.where(a > 0, 1e9, -1e9) + b,  # which few floats tell apart
        np.sign(a) * 10.0 ** np.clip(30 * b, -200, 29),
        np.sort(b)[::-1],
    ]
    assert_close(pairwise(x, "spearman"), np.corrcoef(stats.rankdata(x, axis=1)), 1e-13)


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's peak memory")
@pytest.mark.unsanitized
def test_scratch_memory():
    # In rising order of need, since the peak never falls.
    code = """
import numpy as np, ranvier as rv
from support.memory import peak_bytes
x = np.random.default_rng(0).standard_normal((64, 20_000))
rv.connectivity.pairwise(x[:2, :99], "pearson")
before = peak_bytes()
for measure in ("pearson", "correntropy", "spearman", "coherence", "plv"):
    rv.connectivity.pairwise(x, measure)
    print((peak_bytes() - before) / x.nbytes)
"""
    shares = python("-c", code, RANVIER_NUM_THREADS="1", MALLOC_MMAP_THRESHOLD_="65536").stdout
    np.testing.assert_array_less(np.array(shares.split(), float), [0.2, 0.2, 0.75, 0.75, 1.25])
