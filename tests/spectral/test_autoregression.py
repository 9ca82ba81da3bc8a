import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal
from statsmodels.regression import linear_model
from statsmodels.tsa import stattools
from support import assert_close, noise

from ranvier.spectral import ar_spectrum, burg, yule_walker

pytestmark = pytest.mark.usefixtures("level")
both_methods = pytest.mark.parametrize("method", [burg, yule_walker])


def plain_burg(x, order):
    forward, backward, a, reflections = x, x, np.ones(1), []
    for _ in range(order):
        forward, backward = forward[1:], backward[:-1]
        k = -2 * forward @ backward / (forward @ forward + backward @ backward)
        forward, backward = forward + k * backward, backward + k * forward
        a = np.append(a, 0) + k * np.append(a, 0)[::-1]
        reflections.append(k)
    return a, np.mean(np.append(forward, backward) ** 2), reflections


def plain_yule_walker(x, order):
    r = np.correlate(x, x, "full")[len(x) - 1 :] / len(x)
    models = [linalg.solve(linalg.toeplitz(r[:m]), -r[1 : m + 1]) for m in range(1, order + 1)]
    a = np.append(1, models[-1])
    return a, a @ r[: order + 1], [model[-1] for model in models]


PLAIN = {burg: plain_burg, yule_walker: plain_yule_walker}


@both_methods
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_every_length(method, dtype):
    for n in [*range(4, 256), 640, 5001]:
        order = min(1 + n % 37, n // 2)
        x = noise(n, seed=n, dtype=dtype) + 1
        exact = x.astype(float)
        for demean, signal_seen in [(True, exact - exact.mean()), (False, exact)]:
            results = method(x, order, demean=demean, return_reflection=True)
            for ours, theirs in zip(results, PLAIN[method](signal_seen, order), strict=True):
                assert ours.dtype == dtype
                assert_close(ours, theirs, 1e-6 if dtype == np.float32 else 1e-10)


@both_methods
def test_a_known_process_is_recovered_through_a_large_offset(method):
    truth = [1, -1.2, 0.7]
    x = signal.lfilter([2], truth, noise(200_000))
    a, variance = method(x + 1e7, 2)
    np.testing.assert_allclose(a, truth, atol=0.01)
    assert variance == pytest.approx(4, rel=0.01)
    assert_close(a, method(x * 1e-6, 2)[0], 1e-8)


@pytest.mark.filterwarnings("ignore:x is so narrow")
@both_methods
@given(
    st.floats(0, 0.5), st.floats(0, 6), st.integers(17, 700), st.sampled_from([0, 1e-6, 1, 4200])
)
def test_pure_sines_and_zeros_stay_finite(method, frequency, phase, n, amplitude):
    x = amplitude * np.sin(2 * np.pi * frequency * np.arange(n) + phase)
    for y in (x, x.astype(np.float32), np.full(n, amplitude)):
        a, variance, reflection = method(y, 16, return_reflection=True)
        assert np.abs(reflection).max() <= 1
        assert variance >= 0
        assert np.isfinite(ar_spectrum(a, variance)[1]).all()


@both_methods
def test_a_flat_signal_has_the_empty_model(method):
    a, variance = method(np.full(100, 4200.1), 3)
    assert (a.tolist(), variance) == ([1, 0, 0, 0], 0)


def test_burg_places_a_pure_sine():
    f, p = ar_spectrum(*burg(np.sin(2 * np.pi * 12 * np.arange(640) / 160 + 1), 16), 160, 320)
    assert f[p.argmax()] == 12


@pytest.mark.parametrize("order", [9, 25])
@pytest.mark.parametrize("nfft", [1, 2, 7, 26, 63, 64, 65, 256, 1001, 1700, 5003, 6000])
def test_the_spectrum_is_the_models_response(nfft, order):
    a, variance = burg(noise(2, 3, 100), order)
    f, p = ar_spectrum(a, variance, 160, nfft)
    np.testing.assert_array_equal(f, np.fft.rfftfreq(nfft, 1 / 160))
    sides = np.where((f == 0) | (f == 80), 1, 2)
    for at in np.ndindex(2, 3):
        response = signal.freqz(1, a[at], f, fs=160)[1]
        np.testing.assert_allclose(p[at], sides * variance[at] * np.abs(response) ** 2 / 160, 1e-11)


@pytest.mark.parametrize("nfft", [256, 2**16])
def test_a_pole_on_the_unit_circle_gives_a_finite_peak(nfft):
    p = ar_spectrum(np.array([1, -1], np.float32), 1.0, nfft=nfft)[1]
    assert p.dtype == np.float32
    assert p[0] == pytest.approx(np.finfo(float).eps ** -2)


def test_the_yule_walker_density_integrates_to_the_variance():
    x = signal.lfilter([1], [1, -0.8], noise(500))
    f, p = ar_spectrum(*yule_walker(x, 10), 160, 4096)
    assert p.sum() * f[1] == pytest.approx(x.var())


@both_methods
def test_bad_input_names_the_cause(method):
    x = noise(4, 5, 10)
    with pytest.raises(ValueError, match="order 10 needs more than 10 samples, got 10"):
        method(x, 10)
    with pytest.raises(ValueError, match="order must be at least 1"):
        method(x, 0)
    a, variance = method(x, 3)
    with pytest.raises(ValueError, match=r"a\[\.\.\., 0\] == 1"):
        ar_spectrum(a[..., 1:], variance)
    with pytest.raises(ValueError, match=r"variance must have shape \(4, 5\)"):
        ar_spectrum(a, variance[0])
    for x[2, 3, 9] in (np.nan, np.inf):
        for demean in (True, False):
            with pytest.raises(ValueError, match=r"x\[2, 3, :\] holds NaN"):
                method(x, 3, demean=demean)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_real_eeg_agrees_with_statsmodels(imagery):
    x = imagery.data[::9].reshape(-1, 480)
    for row, a, variance, reflection in zip(x, *burg(x, 10, return_reflection=True), strict=True):
        rho, sigma2 = linear_model.burg(row, 10)
        assert_close(np.append(-a[1:], variance / sigma2), np.append(rho, 1), 1e-9)
        assert_close(-reflection, stattools.pacf_burg(row, 10)[0][1:], 1e-9)
    for row, a, variance in zip(x, *yule_walker(x, 10), strict=True):
        rho, sigma = linear_model.yule_walker(row, 10, "mle")[:2]
        assert_close(np.append(-a[1:], variance / sigma**2), np.append(rho, 1), 1e-9)


def test_float32_warns_when_it_cannot_hold_the_model():
    narrow = signal.sosfiltfilt(signal.butter(5, 30, fs=512, output="sos"), noise(1024))
    with pytest.warns(UserWarning, match="Pass float64"):
        burg(narrow.astype(np.float32), 10)
    assert np.abs(np.roots(burg(narrow, 10)[0])).max() < 1


@pytest.mark.parametrize("floor", [1, 1e-1, 1e-2, 3e-3, 1e-3, 1e-4, 1e-6])
def test_burg_keeps_its_digits_as_the_band_narrows(floor):
    """Across the change from autocorrelations to the lattice, with both kinds in one vector."""
    x = np.sin(0.3 * np.arange(640)) + noise(9, 640) * ([[floor], [1], [10 * floor]] * 3)
    x[4, [0, -1]] += 1e4 * floor  # the ends are what the shortcut subtracts
    a, variance = burg(x, 12)
    for row in range(9):
        expected = plain_burg((x[row] - x[row].mean()).astype(np.longdouble), 12)
        assert_close(a[row], expected[0].astype(float), 1e-9)
        assert variance[row] == pytest.approx(float(expected[1]), rel=1e-9)
        np.testing.assert_array_equal(a[row], burg(x[row], 12)[0])
