import dataclasses
import json

import numpy as np
import pytest
from support import python

import ranvier as rv
from ranvier.bench._case import Contest, LatencyCase, SpeedCase
from ranvier.bench._suite import CASES
from ranvier.cli import _bench, main


def test_demo_says_that_it_is_simulated():
    result = python("-m", "ranvier", "demo", PYTHONUTF8="0", PYTHONIOENCODING="ascii")
    assert result.returncode == 0, result.stderr
    for words in ("simulated", "supination", "Accuracy", "p99"):
        assert words in result.stdout


def test_bench_json(capsys):
    assert main(["bench", "sosfilt_live", "gesture_total", "--json", "--seconds", "0.01"]) == 0
    report = json.loads(capsys.readouterr().out)
    (speed,), (latency,) = report["speed"], report["latency"]
    assert report["machine"]["simd"] == rv.simd_level()
    assert speed["ratio"] == speed["peer_seconds"] / speed["seconds"]
    assert 0.15 < latency["p50"] <= latency["p99"] <= latency["p99.9"] <= latency["max"]


@pytest.mark.parametrize(("budget", "status", "missed"), [(-1.0, 1, "200/200"), (1e6, 0, "0/200")])
def test_check_fails_only_over_budget(monkeypatch, capsys, budget, status, missed):
    case = next(case for case in CASES if isinstance(case, LatencyCase))
    monkeypatch.setattr(_bench, "CASES", [dataclasses.replace(case, budget=budget)])
    monkeypatch.setenv("COLUMNS", "200")
    assert main(["bench", "--seconds", "1e-9"]) == 0
    assert main(["bench", "--check", "--seconds", "1e-9"]) == status
    shown = capsys.readouterr()
    assert missed in shown.out
    assert ("over budget" in shown.err) == bool(status)


def test_a_wrong_result_has_no_speed(monkeypatch, capsys):
    contest = Contest(lambda: np.ones(3), lambda: np.array([1, 1, 1.0001]))
    monkeypatch.setattr(_bench, "CASES", [SpeedCase("odd", "", "", 1, 1, lambda: contest)])
    assert main(["bench"]) == 1
    assert capsys.readouterr() == ("", "ranvier: odd: our result differs from the peer's\n")


def test_a_missing_peer_is_skipped(monkeypatch, capsys):
    case = SpeedCase("lonely", "", "", 1, 1, lambda: __import__("absent_peer"))
    monkeypatch.setattr(_bench, "CASES", [case])
    assert main(["bench"]) == 0
    assert "absent_peer is not installed" in capsys.readouterr().out


def test_an_unknown_case_lists_the_cases(capsys):
    assert main(["bench", "fft"]) == 1
    assert "unknown case 'fft'; choose from 'sosfilt'" in capsys.readouterr().err
