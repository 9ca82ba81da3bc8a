"""The synthetic and playback boards only: the streaming board would send outside the machine."""

import numpy as np
import pytest
from support.sources import collect, joined

import ranvier as rv

pytest.importorskip("brainflow")


@pytest.fixture(autouse=True)
def no_silences(monkeypatch):
    """So that a stall of this machine is taken for neither a loss nor the end of a file."""
    monkeypatch.setattr("ranvier.devices._brainflow.SILENCE", 1e6)
    monkeypatch.setattr("ranvier.devices._brainflow._END_OF_FILE", 1e6)


def test_the_synthetic_board():
    source = rv.devices.source("brainflow:synthetic")
    with source:
        assert (source.fs, len(source.channel_names), source.units[0]) == (250, 16, "µV")
        source._board.insert_marker(7)
        blocks = collect(source, 250)
        blocks += collect(source, 250)  # the first may all have come before the marker
        with pytest.raises(ConnectionError, match="ANOTHER_BOARD"):
            rv.devices.source("brainflow:-1").open()
        assert collect(source, 1)
    x = joined(blocks)[:4, :250]
    assert np.abs(np.fft.rfft(x))[:, 1:].argmax(axis=1).tolist() == [4, 9, 14, 19]
    assert [event.label for block in blocks for event in block.events] == ["7"]
    with source:
        assert collect(source, 1)


@pytest.mark.parametrize(
    ("board", "n_rows", "n_channels", "step"), [("cyton", 24, 8, 1), ("cyton_daisy", 32, 16, 2)]
)
def test_playback_with_lost_packets(tmp_path, monkeypatch, board, n_rows, n_channels, step):
    table = np.zeros((200, n_rows))
    table[:, 0] = (200 + np.arange(200) * step) % 256
    table[:, 1 : n_channels + 1] = np.arange(200 * n_channels).reshape(200, -1)
    table[:, -2] = 1.7e9 + np.arange(200) / 2000
    expected = table[:, 1 : n_channels + 1].T.copy()
    lost = [20, 55, 56, 57]
    expected[:, lost] = np.nan
    np.savetxt(tmp_path / "a,b.tsv", np.delete(table, lost, axis=0), "%.6f", "\t")
    with rv.devices.source(
        f"brainflow:playback_file,file={tmp_path}/a,b.tsv,master_board={board}"
    ) as source:
        assert source.fs == 250 / step
        np.testing.assert_array_equal(joined(collect(source, 200)), expected)
        monkeypatch.setattr("ranvier.devices._brainflow._END_OF_FILE", 0.1)
        with pytest.raises(EOFError):
            source.read(30)


def test_bad_boards_and_options_are_named(tmp_path):
    assert "brainflow:cyton_daisy" in rv.devices.find("brainflow")
    for name, cause in [
        ("cytron", "no board 'cytron'"),
        ("synthetic,port=1", "serial_port"),
        ("synthetic,timeout=x", "a number"),
    ]:
        with pytest.raises(ValueError, match=cause):
            rv.devices.source(f"brainflow:{name}").open()
    with pytest.raises(ConnectionError, match="cannot start playback_file"):
        rv.devices.source(
            "brainflow:playback_file", master_board=0, file=tmp_path / "absent"
        ).open()
