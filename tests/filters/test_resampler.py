import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from support import assert_close, block_sizes, cut, noise

from ranvier.filters import StreamResampler

pytestmark = pytest.mark.usefixtures("level")


@given(block_sizes, st.integers(1, 50), st.integers(1, 50))
def test_any_ratio_in_any_blocks_is_upfirdn(sizes, up, down):
    x, stream = noise(2, 500), StreamResampler(up, down, 2)
    x[:, 0] = 0
    whole = stream.copy().process(x)
    np.testing.assert_array_equal(np.hstack([stream.process(b) for b in cut(x, sizes)]), whole)
    common = np.gcd(up, down)
    expected = signal.upfirdn(stream.taps, x, up // common, down // common)
    assert_close(whole, expected[:, : -(-500 * up // down)])


@pytest.mark.parametrize(("old", "new"), [(250, 200), (200, 256), (44100, 160), (1259, 1000)])
def test_a_tone_on_an_offset_comes_out_late_by_the_delay(old, new):
    def tone(seconds):
        return 4200 + np.sin(2 * np.pi * 11 * seconds)

    stream = StreamResampler(float(new), float(old), 1)
    y = stream.process(tone(np.arange(2 * old) / old))
    assert stream.delay == pytest.approx(10 * new / min(old, new))
    assert y[0] == pytest.approx(4200)
    expected = tone((np.arange(2 * new) - stream.delay) / new)
    np.testing.assert_allclose(y[new:], expected[new:], rtol=0, atol=3e-3)


def test_what_the_new_rate_cannot_hold_is_removed():
    y = StreamResampler(200, 1000, 1).process(np.sin(2 * np.pi * 130 * np.arange(2000) / 1000))
    assert np.abs(y[50:]).max() < 3e-3


@pytest.mark.parametrize(
    ("up", "down", "cause"),
    [(0, 1, "up must be"), (199.5, 200, "whole numbers"), (100_003, 1000, "simpler one")],
)
def test_bad_ratios(up, down, cause):
    with pytest.raises(ValueError, match=cause):
        StreamResampler(up, down, 1)
