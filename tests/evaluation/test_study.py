import os
from functools import partial

import joblib
import pytest

import ranvier as rv
from ranvier.decoders import GestureDecoder
from ranvier.evaluation import evaluate, study

PEOPLE = {
    f"person {i}": partial(rv.simulate.gestures, 4, duration=0.4, n_channels=2, seed=i)
    for i in range(2)
}
PEOPLE["in memory"] = (
    *rv.simulate.gestures(4, duration=0.4, n_channels=2, seed=9),
    [0] * 14 + [1] * 14,
)
GRID = {"window": [0.05, 0.25], "recipe": ["default", "published_live"]}
run = partial(study, GestureDecoder(200), PEOPLE, GRID, split=2, per="window")


@pytest.fixture(scope="module")
def alone():
    return run()


def test_a_row_for_each_person_and_setting(alone):
    assert alone.columns[:3] == ["dataset", "recipe", "window"]
    assert len(alone) == 12
    assert len(set(alone["accuracy"])) > 6
    for row in list(alone)[4:8]:
        decoder = GestureDecoder(200, row["window"], recipe=row["recipe"])
        expected = evaluate(decoder, *PEOPLE["person 1"](), split=2, per="window")
        assert (row["dataset"], row["accuracy"]) == ("person 1", expected.accuracy)


def test_progress_is_reported(alone, capsys):
    shares = []
    with joblib.parallel_config("threading"):
        assert str(run(n_jobs=2, progress=shares.append)) == str(alone)
    assert shares == [(i + 1) / 12 for i in range(12)]
    run(progress=True)
    assert "100%" in capsys.readouterr().err


def test_processes_give_the_same_results(alone):
    assert repr(run(n_jobs=2).rows) == repr(alone.rows)


def test_a_dask_cluster_gives_the_same_results(alone, tmp_path):
    distributed = pytest.importorskip("distributed")

    def elsewhere(caller=os.getpid()):  # noqa: B008
        assert os.getpid() != caller
        return rv.simulate.gestures(2, duration=0.4)

    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    # Even with no dashboard, the scheduler serves health checks, by default on every interface.
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    options["worker_dashboard_address"] = "127.0.0.1:0"
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        assert repr(run().rows) == repr(alone.rows)
        assert len(study(GestureDecoder(200), {"far": elsewhere}, split=2)) == 1


def test_an_error_names_the_data_set():
    with pytest.raises(ValueError, match=r"in 'person 0' with GestureDecoder.*too few trials"):
        study(GestureDecoder(200), PEOPLE)
    with pytest.raises(ValueError, match="Invalid parameter 'widow'"):
        study(GestureDecoder(200), PEOPLE, {"widow": [1]})
    with pytest.raises(ValueError, match="datasets must map"):
        study(GestureDecoder(200), [])
