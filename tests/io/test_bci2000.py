import numpy as np
import pytest
from scipy.io import savemat

import ranvier as rv
from ranvier.decoders import Flashes

SIGNAL = np.arange(24).reshape(12, 2) - 5
CODES = np.array([0, 300, 300, 0, 2, 2, 1, 0, 0, 0, 0, 0])
HEADER = """[ State Vector Definition ]
StimulusType 1 0 0 2
StimulusCode 9 0 0 5
[ Parameter Definition ]
Source int SamplingRate= 0.1kHz 256 1 % // the rate
Source list ChannelNames= 2 C%203 % // names
Source floatlist SourceChOffset= 2 1 -2 0 % % //
Source floatlist SourceChGain= { a b } 0.5 2mV 1 % % // gains
App matrix TargetDefinitions= 4 { Display Enter } A A %20 %20 no n %% p // symbols
App intlist NumMatrixColumns= 1 2 6 1 %

"""


def write(path, header=HEADER, kind="int16", first="SourceCh= 2 StatevectorLen= 2"):
    frames = np.zeros(12, [("x", kind, 2), ("states", "<u2")])
    frames["x"], frames["states"] = SIGNAL, CODES << 5 | (CODES == 2) << 2 | 0xC003
    text = f"BCI2000V= 1.1 HeaderLen= ###### {first} DataFormat= {kind}\n{header}".replace(
        "\n", "\r\n"
    )
    path.write_bytes(text.replace("######", f"{len(text):6}").encode() + frames.tobytes())
    return path


@pytest.mark.parametrize("kind", ["int16", "int32", "float32"])
def test_signal_flashes_and_matrix(tmp_path, kind):
    recording = rv.read(write(tmp_path / "a.dat", kind=kind))
    assert (recording.fs, recording.channel_names, recording.units) == (
        100,
        ["C 3", "ch2"],
        ["µV"] * 2,
    )
    np.testing.assert_array_equal(recording.data.T, (SIGNAL - [1, -2]) * [0.5, 2000])
    assert recording.events == [
        rv.Event(0.01, "flash 300 nontarget", duration=0.02),
        rv.Event(0.04, "flash 2 target", duration=0.02),
        rv.Event(0.06, "flash 1 nontarget", duration=0.01),
    ]
    assert recording.info["speller"] == {"matrix": [["A", " "], ["no", "%"]], "codes": "rows_first"}
    assert rv.read(tmp_path / "a.dat", channels="ch2").info == recording.info


def test_other_tasks_give_their_codes(tmp_path):
    recording = rv.read(write(tmp_path / "a.dat", HEADER.replace("TargetDefinitions", "Stimuli")))
    assert ([event.label for event in recording.events], recording.info) == (["300", "2", "1"], {})


def test_a_cut_off_file_is_read_with_a_warning(tmp_path):
    path = write(tmp_path / "a.dat")
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.warns(UserWarning, match="cut off"):
        assert rv.read(path).data.shape == (2, 11)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"first": "SourceCh= 4000000000 StatevectorLen= 2"}, "claims 4000000000 channels"),
        ({"first": "SourceCh= 2 StatevectorLen= 0"}, "outside the state vector"),
        ({"first": "SourceCh= 3 StatevectorLen= 2"}, "2 values for 3 channels"),
        ({"kind": "int8"}, "unknown type"),
        ({"header": HEADER.replace("0.1kHz", "fast")}, "SamplingRate is 'fast'"),
        ({"header": HEADER.replace("0.1kHz", "0")}, "SamplingRate is 0"),
    ],
)
def test_bad_headers_are_named(tmp_path, options, cause):
    with pytest.raises(ValueError, match=f"cannot read .*{cause}"):
        rv.read(write(tmp_path / "a.dat", **options))


def test_competition_files(tmp_path):
    savemat(tmp_path / "a.mat", {"signal": SIGNAL, "StimulusCode": CODES[:, None]})
    recording = rv.read(tmp_path / "a.mat")
    np.testing.assert_array_equal(recording.data, SIGNAL.T)
    assert [(round(e.onset * 240), e.label) for e in recording.events] == [
        (1, "flash 300"),
        (4, "flash 2"),
        (6, "flash 1"),
    ]
    (tmp_path / "a.mat").write_bytes((tmp_path / "a.mat").read_bytes()[:200])
    with pytest.raises(ValueError, match="damaged"):
        rv.read(tmp_path / "a.mat")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p300_bci2000/eeg3_1.dat", "T3OF"),
        ("p300_bci2000/eeg3_2.dat", "6MK?"),
        ("p300_wadsworth/AAS010R02.mat", "DOG"),
    ],
)
def test_the_targets_of_real_files(recordings, name, text):
    from ranvier._data.speller_layout import Layout

    recording = rv.read(recordings / name)
    layout, letters = Layout.of(**recording.info["speller"]), Flashes(recording).by_letter()
    assert [len(letter) for letter in letters] == [180] * len(text)
    assert "".join(layout.target(letter.codes, letter.is_target) for letter in letters) == text
    assert "Pz" in recording.channel_names


def test_damage_gives_only_value_errors(tmp_path, damage):
    damage(write(tmp_path / "a.dat"))
    damage(write(tmp_path / "a.dat", kind="float32"))
    savemat(tmp_path / "a.mat", {"signal": SIGNAL, "StimulusCode": CODES, "StimulusType": CODES})
    damage(tmp_path / "a.mat")


def test_an_older_header_with_one_width(tmp_path):
    header = HEADER.replace("intlist NumMatrixColumns= 1 2 6 1", "int NumMatrixColumns= 2 4 0 9")
    assert rv.read(write(tmp_path / "a.dat", header)).info["speller"]["matrix"][0] == ["A", " "]
