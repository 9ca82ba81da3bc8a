"""Floors under the figures of benchmarks/eeg.py, which are from real recordings."""

import runpy

import numpy as np
import pytest
from support import ROOT

from ranvier.decoders import MotorImageryDecoder

pytestmark = pytest.mark.filterwarnings("ignore:.*wild trial")


@pytest.fixture
def benchmark_script(recordings, monkeypatch):
    monkeypatch.setenv("RANVIER_DATA", str(recordings))
    return runpy.run_path(ROOT / "benchmarks" / "eeg.py")


def test_imagery_on_later_days(benchmark_script):
    scores = []
    for X, y, days in benchmark_script["graz"]():
        decoder = MotorImageryDecoder(250).fit(X[days <= 3], y[days <= 3], groups=days[days <= 3])
        for later in (days == 4, days == 5):
            scores.append(decoder.recalibrate(X[later][:20]).score(X[later][20:], y[later][20:]))
    assert np.mean(scores) >= 0.765


def test_the_panel_of_buttons(benchmark_script):
    figures = []
    for sitting in benchmark_script["PANEL_SITTINGS"]:
        pair = [benchmark_script["PanelRun"].read(sitting, run) for run in (1, 2)]
        for seen, unseen in (pair, pair[::-1]):
            speller = benchmark_script["panel_speller"]().fit(*seen.flashes())
            figures.append(benchmark_script["panel_figures"](speller, unseen))
    auc, right, idle, _ = np.mean(figures, axis=0)
    assert (auc >= 0.945, right >= 0.96, idle <= 0.04) == (True, True, True)
