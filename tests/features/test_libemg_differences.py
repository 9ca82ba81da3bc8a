"""The table of docs/features.md, against LibEMG 2.0.3's definitions with its default settings."""

import re

import numpy as np
import pytest
from support import ROOT, assert_close

import ranvier as rv

FS = 1000
X = np.random.default_rng(0).integers(-2, 5, (4, 3, 120)).astype(float)  # with ties and a mean
D = np.diff(X)
POWER = np.abs(np.fft.rfft(X, 128)[..., :64] / 120) ** 2
HERTZ = np.arange(64) * FS / 128


def sample_entropy(x):
    def matches(m):
        templates = np.lib.stride_tricks.sliding_window_view(x / x.std(), m)
        is_near = np.abs(templates[:-1, None] - templates).max(axis=2) <= 0.3
        return np.mean(is_near.sum(axis=1) - 1)

    return np.log(matches(2) / matches(3))


LIBEMG = {
    "mav": np.abs(X).mean(-1),
    "iemg": np.abs(X).sum(-1),
    "rms": np.sqrt(np.mean(X**2, -1)),
    "wl": np.abs(D).sum(-1),
    "dasdv": np.sqrt(np.mean(D**2, -1)),
    "zc": np.sum(np.abs(np.diff(np.sign(X))) == 2, -1),
    "ssc": np.sum(-D[..., 1:] * D[..., :-1] >= 0, -1),
    "wamp": np.sum(np.abs(D) > 0.002, -1),
    "var": X.var(-1),
    "ld": np.exp(np.log1p(np.abs(X)).mean(-1)),
    "mfl": np.log10(np.abs(D).sum(-1)),
    "msr": np.abs(np.sqrt(X + 0j).mean(-1)),
    "mnf": POWER @ HERTZ / POWER.sum(-1),
    "mdf": HERTZ[np.argmax(POWER.cumsum(-1) > POWER.sum(-1, keepdims=True) / 2, -1)],
    "mnp": POWER.mean(-1),
    "sm1": POWER @ HERTZ,
    "sm2": POWER @ HERTZ**2,
    "activity": np.mean(X**2, -1),
    "mobility": np.sqrt(np.sum(D**2, -1) / np.sum(X**2, -1)),
    "complexity": np.sqrt(np.sum(np.diff(D) ** 2) / np.sum(D**2, -1)),
    "sampen": np.apply_along_axis(sample_entropy, -1, X),
}


def ours(name, **options):
    return rv.features.emg(X, name, fs=FS, **options)[..., 0]


@pytest.fixture(scope="module")
def section():
    return (ROOT / "docs" / "features.md").read_text("utf-8").split("### Beside LibEMG")[1]


def test_the_table_lists_exactly_the_features_that_differ(section):
    rows = re.findall(r"(?m)^\| (`.+?`) \|", section.split("\n## ")[0])
    listed = set(re.findall(r"`(\w+)`", " ".join(rows)))
    assert listed == {
        name for name, theirs in LIBEMG.items() if not np.allclose(ours(name), theirs)
    }
    differing = set(
        re.findall(r"`(\w+)`", re.search(r"So the sets (.+?) differ", section, re.S)[1])
    )
    sets = ["htd", "ar", "tdar", "ls4", "ls9", "tdpsd", "hjorth"]
    assert differing == {name for name in sets if listed & {*rv.features.emg_names(name)}}


def test_the_documented_ways_to_their_values():
    assert_close(ours("activity"), LIBEMG["var"])
    np.testing.assert_array_equal(ours("wamp", thresholds={"wamp": 0.002}), LIBEMG["wamp"])
    assert_close(ours("rms") ** 2, LIBEMG["activity"])
    assert_close(np.log10(ours("wl")), LIBEMG["mfl"])
