import numpy as np
import pytest

import ranvier as rv
from ranvier._data.events import Gap
from ranvier._io.shared.bids import side_events, with_side_files
from ranvier._io.shared.formats import identify, is_main
from ranvier._io.shared.request import Request

NAME = "sub-01/ses-a/eeg/sub-01_ses-a_task-mi_run-1"


@pytest.fixture
def root(tmp_path):
    (tmp_path / NAME).parent.mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    np.save(tmp_path / f"{NAME}_eeg.npy", np.ones((2, 1000)))
    return tmp_path


def read(root, files, gaps=(), events=(), **options):
    for name, text in files.items():
        (root / name).write_text(text, "utf-8")
    data = np.vstack([np.ones((2, 1000)), 3 * (np.arange(1000) == 200)])
    recording = rv.Recording(
        data, 100, ["C3", "C4", "D1"], units=["µV", "", ""], gaps=gaps, events=events
    )
    request = Request(root / f"{NAME}_eeg.npy", **options)
    recording.events = side_events(request, recording.gaps, 100, 1000) or recording.events
    return with_side_files(recording, request), request


@pytest.mark.parametrize(
    "text",
    [
        "onset\tduration\ttrial_type\tvalue\n1\t2\tleft\t1\n5\tn/a\tright\t2\n",
        "\ufeffOnset\tduration\tvalue\r\n5\t\tright\r\n1,0\t2\tleft\r\n\r\n",
        "onset\tduration\ttrial_type\tvalue\n1\t2\tcue\tleft\n5\t0\tcue\tright\n",
        "onset\tduration\ttrial_type\tvalue\n1\t2\tS\tleft\n3\t0\tn/a\tboundary\n5\t0\tS\tright\n",
        'onset\tkey\tduration\tvalue\n1\t"\t2\tleft\n5\ta\t0\t"right"\n',
        "onset\tduration\tsample\thand\n1\t2\t100\tleft\n3\t0\t300\tboundary\n5\t0\t500\tright\n",
    ],
)
def test_events_replace_the_files_own(root, text):
    recording, request = read(root, {f"{NAME}_events.tsv": text}, events=[rv.Event(1, "T1")])
    assert recording.events == [rv.Event(1, "left", duration=2), rv.Event(5, "right")]
    assert request.origins["events"].endswith("run-1_events.tsv")


def test_onsets_count_missing_signal(root):
    files = {f"{NAME}_events.tsv": "onset\ttrial_type\n1\ta\n2.5\tb\n6\tc\n600\td\n"}
    recording, request = read(root, files, gaps=[Gap(200, 1.0), Gap(300, np.nan)])
    assert recording.events[:3] == [rv.Event(1, "a"), rv.Event(2, "in a gap: b"), rv.Event(5, "c")]
    assert "after its end" in request.warnings[0]


def test_the_nearest_file_that_applies_is_inherited(root):
    files = {
        "task-mi_events.tsv": "onset\ttrial_type\n1\troot\n",
        "sub-01/sub-01_task-mi_run-2_events.tsv": "onset\ttrial_type\n1\tanother run\n",
        "task-mi_eeg.json": '{"SamplingFrequency": 250}',
        f"{NAME}_eeg.json": '{"TaskName": "mi"}',
    }
    recording, request = read(root, files)
    assert recording.events[0].label == "root"
    assert request.warnings == ["read it at 100 Hz, although task-mi_eeg.json says 250 Hz"]
    assert rv.read(request.path).fs == 250  # an array has no rate of its own
    nearer = {"sub-01/sub-01_task-mi_events.tsv": "onset\ttrial_type\n1\tperson\n"}
    assert read(root, nearer)[0].events[0].label == "person"


def test_a_stretch_has_the_listed_events_that_begin_in_it(tmp_path):
    signal = np.random.default_rng(0).normal(0, 20, (2, 1000))
    rv.write(rv.Recording(signal, 100, ["C3", "C4"]), tmp_path / "sub-01_eeg.edf")
    (tmp_path / "sub-01_events.tsv").write_text("onset\ttrial_type\n1\ta\n5\tb\n9\tc\n")
    assert [event.label for event in rv.read(tmp_path).events] == ["a", "b", "c"]
    assert rv.read(tmp_path, start=3, stop=8).events == [rv.Event(2, "b")]


def test_label_column_chooses_among_the_listed_labels(tmp_path):
    rv.write(rv.Recording(np.zeros((1, 500)), 100, ["C3"]), path := tmp_path / "sub-01_eeg.edf")
    rows = "onset\ttrial_type\tvalue\n1\tcue\t11\n2\tpress\t201\n3\tcue\t12\n"
    (tmp_path / "sub-01_events.tsv").write_text(rows)
    with pytest.warns(UserWarning, match="tells more events apart"):
        assert [event.label for event in rv.read(path).events] == ["cue", "press", "cue"]
    assert [e.label for e in rv.read(path, label_column="value").events] == ["11", "201", "12"]
    with pytest.raises(ValueError, match="none of the columns"):
        rv.read(path, label_column="code")


def test_channels(root):
    text = "name\ttype\tunits\tstatus\nC3\tEEG\tV\tbad\nC4\tEEG\tmV\tgood\nD1\tTRIG\tn/a\tgood\n"
    recording, _ = read(root, {f"{NAME}_channels.tsv": text})
    assert (recording.data[:, 0].tolist(), recording.units) == ([1, 1000], ["µV"] * 2)
    assert recording.info == {"bad_channels": ["C3"], "other_channels": ["D1"]}
    assert recording.events == [rv.Event(2, "3", duration=0.01)]
    stated, _ = read(root, {}, units="uV", channels=["C3", "C4", "D1"])
    assert stated.data[:, 0].tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    ("ending", "text"),
    [("events.tsv", "onset,value\n1,a\n"), ("events.tsv", "onset\nsoon\n"), ("eeg.json", "[")],
)
def test_a_damaged_side_file_is_named(root, ending, text):
    with pytest.raises(ValueError, match=ending):
        read(root, {f"{NAME}_{ending}": text})


def test_a_folder_stands_for_its_only_recording(root):
    (root / "derivatives").mkdir()
    others = ["participants.tsv", "README.txt", "derivatives/a.csv", "sub-01/sub-01_scans.tsv"]
    for name in (*others, f"{NAME}_events.tsv", f"{NAME}_channels.tsv"):
        (root / name).write_text("a\n")
    assert identify(root) == (root / f"{NAME}_eeg.npy", "arrays.numpy_files")
    assert not is_main(root / f"{NAME}_events.tsv")
    (root / "sub-01/more.csv").touch()
    with pytest.raises(ValueError, match="several recordings"):
        identify(root)
