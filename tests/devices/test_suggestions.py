import re
import shlex
from pathlib import Path

import pytest
from support import noise

import ranvier as rv
from ranvier.cli import main
from ranvier.devices import _suggestions


def refusal(name):
    with pytest.raises(ValueError, match=r"source|port") as caught:
        rv.devices.source(name)
    return str(caught.value)


@pytest.mark.parametrize(
    "path",
    ["a.edf", "runs/a", r"C:\runs\a.BDF", "c:/a.csv", r"\\nas\a", "a.csv,fs=200", "./12:30 a.edf"],
)
def test_a_path_suggests_replay(path):
    assert f"replay:{path}" in refusal(path)


@pytest.mark.parametrize(
    "name", ["a.edf", "run 1.edf", "day:1.edf", "a,b.edf", "a,gain=2.edf", "myo:1.edf", "muse.edf"]
)
@pytest.mark.parametrize("options", ["", ",speed=inf"])
def test_what_is_suggested_for_a_file_plays_it(tmp_path, monkeypatch, name, options):
    monkeypatch.chdir(tmp_path)
    rv.write(rv.Recording(noise(3, 100), 100), name)
    [suggested] = shlex.split(refusal(name + options).partition(", use ")[2])
    with rv.devices.source(suggested) as source:
        assert (len(source.channel_names), source.speed > 1) == (3, bool(options))


def test_a_path_object_suggests_replay():
    with pytest.raises(TypeError, match=r"replay:a\.edf"):
        rv.devices.source(Path("a.edf"))


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("openbci", "brainflow:cyton,"),
        ("Open-BCI:/dev/ttyUSB0", "brainflow:cyton,"),
        ("opnebci", "brainflow:cyton,"),
        ("cyton_daisy,serial_port=/dev/ttyUSB0", "brainflow:cyton_daisy"),
        ("ganglion", "brainflow:ganglion"),
        ("Muse 2", "brainflow:muse_2"),
        ("arduino:COM3", "serial:PORT"),
        ("myoware", "serial:PORT"),
        ("mindwave_mobile", "thinkgear:PORT"),
        ("epoc+", "emotiv[:HEADSET]"),
        ("file:runs/a.edf", "replay:FILE"),
        ("brainflwo:cyton", "mean brainflow?"),
        ("seriel:COM3", "mean serial?"),
        ("lls", "mean lsl?"),
        ("COM3", "serial:COM3,fs="),
        ("/dev/ttyACM0,fs=500", "serial:/dev/ttyACM0,fs="),
    ],
)
def test_a_device_or_a_slip_suggests_its_source(name, meant):
    assert meant in refusal(name)


def test_an_unknown_word_gets_no_guess_and_its_options_are_not_shown():
    message = refusal("headset,key=se/cret.txt")
    assert (message.endswith("'"), "cret" in message) == (True, False)


def test_info_suggests_too(capsys):
    assert main(["info", "openbci"]) == 1
    assert "brainflow:cyton" in capsys.readouterr().err


def test_the_boards_that_are_suggested_exist():
    pytest.importorskip("brainflow")
    suggested = set(re.findall(r"brainflow:[a-z]\w+", " ".join(_suggestions._ADVICE.values())))
    assert len(suggested) > 5
    assert suggested <= rv.devices.find("brainflow").keys()
