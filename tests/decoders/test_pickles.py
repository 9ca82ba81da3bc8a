"""Pickles that a release made, of some decoders in saved/ and of what else users keep."""

import pickle
from pathlib import Path

import numpy as np
import pytest

import ranvier as rv

HERE = Path(__file__).parent

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.fixture
def released():
    return pickle.loads((HERE / "pickled" / "855d730.pickle").read_bytes())


def test_decoders_decide_and_save_as_their_model_files_do(released, tmp_path):
    x = np.load(HERE / "saved" / "simulated_signal.npy")
    decoders = {name: value for name, value in released.items() if name.endswith("_v1")}
    assert len(set(map(type, decoders.values()))) == 7
    for name, decoder in decoders.items():
        flashes = [[(5 * at, at % 4 + 1) for at in range(64)]] * name.startswith("speller")
        expected = rv.load(HERE / "saved" / f"{name}.rvm").stream().push(x, *flashes)
        assert expected
        assert decoder.stream().push(x, *flashes) == expected
        rv.save(decoder, tmp_path / "again.rvm")
        assert rv.load(tmp_path / "again.rvm").stream().push(x, *flashes) == expected


def test_a_search_keeps_its_split_and_its_table(released):
    assert released["search"].split == rv.evaluation.KFold(2)
    assert isinstance(released["search"].path_, rv.evaluation.Table)
    assert released["search"].path_["size"] == [1]


def test_recordings_are_whole(released):
    recording, epochs = released["recording"], released["epochs"]
    assert (recording.events, recording.gaps) == ([rv.Event(0.0, "go")], [rv.Gap(3, 0.5)])
    assert recording.epochs(start=0, stop=1).data.tolist() == epochs.data.tolist() == [[[1, 2]]]
    assert isinstance(epochs, rv.Epochs)


@pytest.mark.parametrize(
    ("module", "name"),
    [("_live", "Decision"), ("_speller_stream", "Letter"), ("_flashes", "Flashes")],
)
def test_results_are_found_where_they_were(module, name):
    pickled = f"cranvier.decoders.{module}\n{name}\n.".encode()
    assert pickle.loads(pickled) is getattr(rv.decoders, name)
