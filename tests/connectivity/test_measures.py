import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import AWKWARD_COUNTS, assert_close, noise, remembered
from support import coupling_reference as reference

from ranvier.connectivity import MEASURES, pairwise, vasicek_entropy

pytestmark = pytest.mark.usefixtures("level")

INFORMATION = ["mi_kraskov", "mi_linear", "mi_projection", "mi_curve", "rego", "kgv"]
DIRECTED = ["nonlinear_interdependence", "synchronization_index", "mi_curve"]
PHASE = ["plv", "pli", "wpli", "phase_coherence"]
each_measure = pytest.mark.parametrize("measure", MEASURES)


def coupled(n, seed=0):
    """A source, a noisy copy of it, and a noisy square of it."""
    a, b, c = noise(3, n, seed=seed)
    return np.array([a, 2 * a + b + 0.3, a**2 + 0.5 * c])


@remembered
def plain(measure, a, b, **options):
    return getattr(reference, measure)(a, b, **options)


scipys_entropy = remembered(stats.differential_entropy)


def assert_as_reference(x, measure, tolerance=1e-10, **options):
    if measure == "correntropy":
        options = {"sigma": 1.3} | options
    if measure in ("kcca", "kgv"):
        tolerance = max(tolerance, 1e-6)
    values = pairwise(x, measure, fs=1, **options)
    exact = x.astype(float)
    assert values.dtype == x.dtype
    for i, j in [(0, 1), (1, 0), (0, 2), (2, 1)]:
        expected = plain(measure, exact[i], exact[j], **options)
        assert values[i, j] == pytest.approx(expected, abs=tolerance), (x.shape, i, j)


@each_measure
def test_against_the_plain_formula(measure):
    slow = measure in ("mi_projection", "kcca", "kgv", "wavelet_bicoherence")
    for n in [*range(35, 70, 5 if slow else 1), 127, 128, 129, 257, 480]:
        assert_as_reference(coupled(n, seed=n), measure)
    assert_as_reference(coupled(203).astype(np.float32), measure, 1e-5)


@pytest.mark.parametrize(
    "measure", ["pearson", "kendall", "correntropy", "plv", "rego", "mi_kraskov", "mi_curve"]
)
def test_every_short_length(measure):
    for n in range(8, 35):
        assert_as_reference(coupled(n, seed=n), measure)


@pytest.mark.parametrize(
    "measure", ["kendall", "schweizer_wolff", "correntropy", "mi_kraskov", "mi_projection", "plv"]
)
def test_long_windows(measure):
    for n in (2048, 2111):
        assert_as_reference(coupled(n), measure)


@pytest.mark.parametrize(
    ("measure", "options"),
    [
        *(
            (name, {"band": (0.05, 0.2), "nperseg": 45})
            for name in ("coherence", "imaginary_coherence", "spectral_correlation")
        ),
        *((name, {"band": (0.051, 0.201)}) for name in PHASE),
        ("phase_coherence", {"n_bins": 7}),
        ("wavelet_bicoherence", {"band": (0.01, 0.2), "n_frequencies": 3}),
        ("kcca", {"kernel_width": 0.5, "regularization": 0.002}),
        ("kgv", {"kernel_width": 2.0, "regularization": 0.1}),
        ("nonlinear_interdependence", {"dimension": 11, "delay": 1, "k": 3, "theiler": 0}),
        ("synchronization_index", {"dimension": 2, "delay": 7, "k": 20, "theiler": 30}),
        ("correntropy", {"sigma": 0.01}),
        *(("mi_kraskov", {"k": k}) for k in (1, 2, 4, 5, 6, 25)),
        *(("mi_projection", {"n_angles": n, "m": 5}) for n in (2, 7, 16, 17)),
        *(("mi_curve", {"reach": reach, "m": 40}) for reach in (1, 9, 149, 300)),
        *(("mi_curve", {"degree": degree}) for degree in (1, 2, 6)),
    ],
)
def test_options(measure, options):
    assert_as_reference(coupled(300), measure, 1e-8, **options)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("n_angles", [2, 3, 10, 36, 49])
def test_projections_have_the_same_bits_alone_as_beside_other_pairs(dtype, n_angles):
    x = (noise(6, 70) + noise(70, seed=1)).astype(dtype)
    x[3] = 2.5
    matrix = pairwise(x, "mi_projection", n_angles=n_angles)
    for pair in itertools.combinations(range(6), 2):
        assert pairwise(x, "mi_projection", n_angles=n_angles, pairs=[pair]) == matrix[pair]
    expected = reference.mi_projection(*x[[1, 4]].astype(float), n_angles)
    assert matrix[1, 4] == pytest.approx(expected, abs=1e-4 if dtype == np.float32 else 1e-10)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 2e-14), (np.float32, 3e-7)])
def test_the_exponential_keeps_its_stated_error(dtype, tolerance):
    # With this sigma the kernel is 2 ** -d², and these distances and their squares are exact.
    distances = np.arange(0, 640, dtype=dtype) / 64
    x = np.stack([np.zeros_like(distances), distances], axis=1)[..., None].repeat(2, axis=-1)
    values = pairwise(x, "correntropy", sigma=0.8493218002880191)[:, 0, 1]
    np.testing.assert_allclose(values, np.exp2(-(distances.astype(float) ** 2)), rtol=tolerance)


@pytest.mark.parametrize("measure", ["mi_kraskov", "mi_linear", "mi_projection", "mi_curve"])
@pytest.mark.parametrize("r", [0.0, 0.5, 0.9])
def test_gaussian_mutual_information(measure, r):
    x = np.linalg.cholesky([[1, r], [r, 1]]) @ noise(10, 2, 3000)
    assert pairwise(x, measure)[:, 0, 1].mean() == pytest.approx(-np.log(1 - r**2) / 2, abs=0.04)


def test_other_known_values_of_a_gaussian_pair():
    r = 0.8
    x = np.linalg.cholesky([[1, r], [r, 1]]) @ noise(6, 2, 3000)
    rank_correlation = 6 / np.pi * np.arcsin(r / 2)
    for measure, expected, options in [
        ("kendall", 2 / np.pi * np.arcsin(r), {}),
        ("spearman", rank_correlation, {}),
        ("schweizer_wolff", rank_correlation, {}),
        ("coherence", r**2, {"nperseg": 32}),
        ("correntropy", (1 + 2 * (1 - r)) ** -0.5, {"sigma": 1}),
    ]:
        assert pairwise(x, measure, **options)[:, 0, 1].mean() == pytest.approx(
            expected, abs=0.03
        ), measure


def test_rego_converges_to_the_renyi_information():
    r = 0.5
    x = np.linalg.cholesky([[1, r], [r, 1]]) @ noise(4, 2, 12000)
    expected = np.log(1 - r**2 / 4) - np.log(1 - r**2) / 2
    assert pairwise(x, "rego")[:, 0, 1].mean() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("lag", [0.0, 0.7, -2.0])
def test_a_fixed_phase_lag(lag):
    t = np.arange(640) / 160
    x = np.cos(2 * np.pi * 10 * t - np.array([[0], [lag]])) * [[1], [3.3]]
    band = {"fs": 160, "band": (9.9, 10.1)}
    for measure, expected, options in [
        ("plv", 1, {}),
        ("phase_coherence", 1, {}),
        ("pli", lag != 0, {}),
        ("wpli", lag != 0, {}),
        ("pearson", np.cos(lag), {}),
        ("coherence", 1, band),
        ("imaginary_coherence", abs(np.sin(lag)), band),
        ("wavelet_bicoherence", 1, band),
    ]:
        assert pairwise(x, measure, **options)[0, 1] == pytest.approx(float(expected), abs=2e-3), (
            measure
        )


@pytest.mark.parametrize("measure", sorted(set(MEASURES) - {"correntropy", "spectral_correlation"}))
def test_independent_channels_are_near_zero(measure):
    # Spectral estimates approach zero only with many segments or many periods.
    options = {name: {"nperseg": 32} for name in ("coherence", "imaginary_coherence")}
    options["wavelet_bicoherence"] = {"fs": 1, "band": (0.2, 0.4)}
    values = pairwise(noise(6, 1500), measure, **options.get(measure, {}))[np.triu_indices(6, 1)]
    assert abs(values.mean()) < (0.2 if measure == "nonlinear_interdependence" else 0.08)


@pytest.mark.parametrize("measure", [*INFORMATION, "schweizer_wolff", "synchronization_index"])
@pytest.mark.parametrize("n_values", [2, 3, 9])
def test_many_ties(measure, n_values):
    x = np.random.default_rng(0).integers(0, n_values, (6, 1000))
    x[4], x[5] = x[0], 7
    values = pairwise(x, measure)
    assert np.abs(values[:4, :4][np.triu_indices(4, 1)]).max() < 0.09
    assert values[0, 4] > 0.5
    assert not values[5].any()
    assert not values[:, 5].any()
    np.testing.assert_array_equal(pairwise(x, measure), values)
    rescaled = pairwise(1e-6 * x[::-1] + 1, measure)[::-1, ::-1]
    np.testing.assert_allclose(rescaled[:4, :4], values[:4, :4], atol=1e-5)


def test_quantised_information_is_found():
    x = np.linalg.cholesky([[1, 0.8], [0.8, 1]]) @ noise(2, 3000)
    for measure in ("mi_kraskov", "mi_projection", "mi_curve"):
        assert pairwise(np.round(3 * x), measure)[0, 1] == pytest.approx(0.5, abs=0.06)


@given(st.sampled_from([2, 3, 63, 64, 65, 200, 2049]), st.integers(2, 50), st.integers(0, 99))
def test_rank_correlations_treat_ties_as_scipy_does(n, n_values, seed):
    x = np.random.default_rng(seed).integers(0, n_values, (2, n)).astype(float)
    x = np.vstack([x, noise(n, seed=seed)])
    x[:2, :2] = [0, 1]
    assert_as_reference(x, "kendall")
    assert_as_reference(x, "spearman")


@each_measure
def test_flat_and_duplicated_channels(measure):
    x = np.vstack([coupled(200), np.zeros(200), np.full(200, 4200.1), coupled(200)[0]])
    values = pairwise(x, measure)
    assert np.isfinite(values).all()
    assert np.isfinite(pairwise(np.zeros((2, 200)), measure)).all()
    if measure not in ("correntropy", "cosine"):
        assert not values[3:5].any()
        assert not values[:, 3:5].any()
    if measure in INFORMATION:
        assert not values.diagonal().any()
        assert values[0, 5] > 1
    else:
        assert values[0, 5] == pytest.approx(values[0, 0], abs=1e-12)


@each_measure
def test_units_and_large_offsets(measure):
    x = np.round(1e5 * coupled(200))
    values = pairwise(x, measure)
    assert_close(pairwise(x * 2.0**-37, measure), values, 1e-12)
    options = {"fs": 1, "band": (0.01, 0.5)} if measure in PHASE else {}
    if measure != "cosine":
        assert_close(
            pairwise(x + 2.0**42, measure, **options), pairwise(x, measure, **options), 1e-7
        )


@each_measure
def test_a_pair_gives_the_same_bits_wherever_it_stands(threads, measure):
    options = {"sigma": 1} if measure == "correntropy" else {}
    x = noise(17, 70)
    threads(1)
    whole = pairwise(x, measure, **options)
    assert np.array_equal(whole, whole.T) == (measure not in DIRECTED)
    threads(3)
    for channels in AWKWARD_COUNTS[:12]:
        np.testing.assert_array_equal(
            pairwise(x[:channels], measure, **options), whole[:channels, :channels]
        )
    np.testing.assert_array_equal(pairwise([x] * 7, measure, **options), [whole] * 7)
    pairs = [(3, 16), (0, 9), (3, 16), (5, 5)]
    np.testing.assert_array_equal(
        pairwise(x, measure, pairs=pairs, **options), [whole[p] for p in pairs]
    )


def test_the_default_sigma_is_each_trials_pooled_deviation():
    x = coupled(100) * np.array([1, 50])[:, None, None]
    sigma = np.sqrt(x[0].var(axis=1).mean())
    assert_close(pairwise(x, "correntropy"), [pairwise(x[0], "correntropy", sigma=sigma)] * 2)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float32, 1e-6), (np.float64, 1e-12)])
def test_vasicek_entropy_is_scipys(dtype, tolerance):
    for n in [*range(5, 256), 1000, 5000]:
        x = noise(3, n, seed=n, dtype=dtype)
        for m in (None, 1, (n - 1) // 2):
            expected = scipys_entropy(x.astype(float), window_length=m, method="vasicek", axis=-1)
            np.testing.assert_allclose(vasicek_entropy(x, m), expected, atol=tolerance)


def test_vasicek_entropy_has_its_known_values():
    uniform = np.random.default_rng(0).uniform(0, 2, (4000, 30))
    assert vasicek_entropy(uniform).mean() < np.log(2) - 0.15
    assert vasicek_entropy(uniform, corrected=True).mean() == pytest.approx(np.log(2), abs=0.005)
    dice = np.random.default_rng(0).integers(1, 7, 20000)
    assert vasicek_entropy(dice) == pytest.approx(np.log(6), abs=0.02)
    assert vasicek_entropy(np.full(50, 3.3)) == -np.inf
    with pytest.raises(ValueError, match="below half"):
        vasicek_entropy(noise(10), 5)
    with pytest.raises(ValueError, match=r"x\[1, :\] holds NaN"):
        vasicek_entropy([[1, 2, 3], [1, np.nan, 3]])


@pytest.mark.parametrize("measure", PHASE)
def test_shared_drift_does_not_leak_into_a_band(measure):
    x, band = noise(20, 2, 480), {"fs": 160, "band": (8, 13)}
    drifting = x + np.linspace(4200, 4500, 480)
    assert_close(pairwise(drifting, measure, **band), pairwise(x, measure, **band), 1e-6)


@pytest.mark.parametrize(
    "measure", ["mi_kraskov", "mi_projection", "mi_curve", "rego", "schweizer_wolff"]
)
def test_signals_that_only_rise_do_not_share_their_spread(measure):
    assert pairwise(np.arange(480) >= np.c_[[10, 470]], measure)[0, 1] < 0.12
