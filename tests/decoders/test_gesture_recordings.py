"""Floors under the figures of benchmarks/gestures.py, which are from real recordings."""

import runpy

import pytest
from support import ROOT

FLOORS = {
    "turned": {"extension alone": 94, "no labels": 95, "labels": 96.5},
    "sittings": {"extension alone": 81, "no labels": 86, "labels": 89.5},
    "leads": {"no labels": 98, "all the days at once": 92},
    "novelty": {"stopped: hum": 99, "stopped: rails": 99, "stopped: noise 20 times a gesture": 99},
    "commands": {"first event right": 97},
    "snap": {"first event right": 98},
    "force": {"R2": 0.89},
}
CEILINGS = {
    "novelty": {"right but rejected": 1},
    "commands": {"false events a minute": 0.5},
    "snap": {"false events a minute": 0.2},
}


@pytest.mark.parametrize("task", FLOORS)
def test_figures(recordings, monkeypatch, task):
    monkeypatch.setenv("RANVIER_DATA", str(recordings))
    people = list(runpy.run_path(ROOT / "benchmarks" / "gestures.py")["TASKS"][task]())
    means = {name: sum(person[name] for person in people) / len(people) for name in people[0]}
    assert {name: means[name] for name, least in FLOORS[task].items() if means[name] < least} == {}
    assert all(means[name] <= most for name, most in CEILINGS.get(task, {}).items())
    for person in people if task in ("turned", "sittings") else []:
        assert person["two gestures and 80 % rest"] > person["as trained"] - 1
