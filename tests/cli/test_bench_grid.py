import json
import statistics

import numpy as np
import pytest

import ranvier as rv
from ranvier.bench import LARGE_CASES, MismatchError, measure_cell, select_kernels
from ranvier.bench._grid import sweep
from ranvier.bench._grid.cell import Cell, Race
from ranvier.cli import main

TINY = ["--size", "1e-3", "--seconds", "1e-6"]


def report_of(capsys, *arguments):
    assert main(["bench", "--grid", "--json", *TINY, *arguments]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("kernel", sweep.KERNELS)
def test_every_kernel_agrees_with_its_peers(kernel):
    cell = Cell(np.random.default_rng(len(kernel)), 1e-3)
    peers = sweep._checked_peers(sweep.KERNELS[kernel](cell), cell.single)
    assert any(name.startswith(sweep._STANDARD) for name in peers)


def test_every_public_function_has_a_kernel():
    designs = {"butter", "firls", "iirnotch", "notch", "sosfilt_zi"}
    no_arithmetic = {"emg_names", "windows", "MEASURES", "Timing"}
    by_option = {"pairwise", "Classifier"}
    made_of_others = {"ArCoefficients", "SpectralFeatures"}
    made_of_others |= {"CompositeCSP", "FilterBankCSP", "RegularizedCSP"}
    families = ["filters", "features", "spectral", "spatial", "connectivity", "classifiers"]
    missing = {
        name
        for family in families
        for name in getattr(rv, family).__all__
        if f"{family}.{name}" not in sweep.KERNELS
    }
    assert missing == designs | no_arithmetic | by_option | made_of_others


def test_cells_reach_every_type_and_layout_and_both_ends_of_the_channels():
    cells = [Cell(np.random.default_rng(seed), 0.01) for seed in range(200)]
    arrays = [cell.noise(10) for cell in cells]
    assert len({(x.dtype, x.flags.c_contiguous, x.flags.f_contiguous) for x in arrays}) == 8
    assert min(map(len, arrays)) == 1
    assert 900 < max(map(len, arrays)) <= 1024
    assert max(x.size for x in arrays) <= 40_000


def test_a_seed_gives_a_kernel_the_same_cells_alone(capsys):
    both = report_of(capsys, "minmax", "burg", "--cells", "3")
    alone = report_of(capsys, "spectral.burg", "--cells", "3", "--seed", str(both["seed"]))
    assert [c["settings"] for c in both["cells"][3:]] == [c["settings"] for c in alone["cells"]]
    ratios = [cell["standard"]["seconds"] / cell["seconds"] for cell in both["cells"]]
    assert both["summary"]["standard"]["geometric_mean"] == statistics.geometric_mean(ratios)
    assert both["summary"]["fastest"]["worst"] == min(ratios)


def test_names_choose_kernels():
    assert select_kernels(["welch"]) == ["signal.welch", "spectral.welch"]
    assert select_kernels(["spectral", "burg"]) == [k for k in sweep.KERNELS if "spectral." in k]
    assert select_kernels([]) == list(sweep.KERNELS)


def test_it_prints_and_draws(capsys, monkeypatch, tmp_path):
    pytest.importorskip("matplotlib")
    monkeypatch.setenv("COLUMNS", "200")
    picture = tmp_path / "grid.svg"
    assert main(["bench", "--grid", "minmax", "--seed", "5", *TINY, "--plot", str(picture)]) == 0
    shown = capsys.readouterr().out
    for words in ("Seed 5: 6 cells", "worst cells", "geometric mean", "channels="):
        assert words in shown
    assert "filters.minmax" in picture.read_text("utf-8")


def test_a_wrong_result_has_no_speed(capsys, monkeypatch):
    race = Race(lambda: np.ones(3), {"NumPy": lambda: np.array([1, 1, 1.0001])})
    monkeypatch.setattr(sweep, "KERNELS", {"filters.odd": lambda cell: race})
    assert main(["bench", "--grid", "--cells", "1", "--json"]) == 1
    shown = capsys.readouterr()
    assert json.loads(shown.out)["cells"] == []
    assert "filters.odd, : our result differs from NumPy's" in shown.err


@pytest.mark.parametrize("theirs", [[1.0, np.nan], [1.0, np.inf], [[1.0, 2.0]], [1.0, 2.1]])
def test_what_counts_as_different(theirs):
    with pytest.raises(MismatchError):
        Race(list, {}).compare([1.0, 2.0], theirs, "NumPy", single=True)


def test_a_missing_peer_is_left_out(monkeypatch):
    race = Race(lambda: 1.0, {"Absent": lambda: __import__("absent_peer"), "SciPy": lambda: 1.0})
    monkeypatch.setattr(sweep, "KERNELS", {"filters.odd": lambda cell: race})
    assert measure_cell("filters.odd", 0, 0, 1, 1e-6)["fastest"]["peer"] == "SciPy"


def test_a_large_case_runs_by_name(capsys):
    assert "common_average" in [case.name for case in LARGE_CASES]
    assert main(["bench", "common_average", "--json", "--seconds", "1e-6"]) == 0
    (row,) = json.loads(capsys.readouterr().out)["speed"]
    assert "channels 32, samples 60000" in row["work"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--grid", "fft"], "unknown kernel 'fft'; choose from 'filters'"),
        (["--grid", "--cells", "0"], "--cells must be"),
        (["--grid", "--seed", "-1"], "--seed must be"),
        (["--grid", "--size", "nan"], "--size must be"),
        (["--grid", "--check"], "latency budgets"),
        (["--grid", "--plot", "grid.txt"], "unknown ending for --plot 'txt'"),
        (["--grid", "--plot", "absent/grid.png"], "no folder absent"),
        (["--seed", "1"], "add --grid"),
    ],
)
def test_bad_arguments_name_the_cause(capsys, arguments, message):
    assert main(["bench", *arguments]) == 1
    assert message in capsys.readouterr().err
