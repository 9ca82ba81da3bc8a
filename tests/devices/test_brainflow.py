"""The synthetic and playback boards only: the streaming board would send outside the machine."""

import numpy as np
import pytest
from support.link import daisy_rows, ganglion_counts, spread, traffic
from support.sources import collect, joined

import ranvier as rv

shim = pytest.importorskip("brainflow.board_shim")


@pytest.fixture(autouse=True)
def no_end(monkeypatch):
    """So that a stall of this machine is not taken for the end of a file."""
    monkeypatch.setattr("ranvier.devices._brainflow._END_OF_FILE", 1e6)


def playback(tmp_path, board, counts, stamps, values=None, **options):
    """A source that plays a table of that board's. Its channels number the rows, by default."""
    layout = shim.BoardShim.get_board_descr(shim.BoardIds[f"{board}_board".upper()])
    table = np.zeros((layout["num_rows"], len(counts)))
    table[:] = np.arange(len(counts)) if values is None else values
    table[layout["package_num_channel"]], table[layout["marker_channel"]] = counts, 0
    table[layout["timestamp_channel"]] = 1.7e9 + stamps
    np.savetxt(tmp_path / "table.tsv", table.T, "%.6f", "\t")
    return rv.devices.source(
        "brainflow:playback_file", file=tmp_path / "table.tsv", master_board=board, **options
    )


def assert_plays(source, numbers, rows=None):
    """These ``rows`` of the table come as the samples of these ``numbers``, and no others."""
    expected = np.full(numbers[-1] + 1, np.nan)
    expected[numbers] = np.arange(len(numbers)) if rows is None else rows
    with source:
        np.testing.assert_array_equal(joined(collect(source, len(expected)))[0], expected)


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


def test_a_daisy_that_drops_radio_packets(tmp_path):
    even, odd = daisy_rows(np.delete(np.arange(300), [20, 61, 100, 102, 256]))
    whole = np.flatnonzero(odd == even + 1)
    assert_plays(playback(tmp_path, "cyton_daisy", even % 256, odd / 250), odd[whole] // 2, whole)


def test_a_cyton_that_stalls_and_then_loses_more_than_a_lap(tmp_path):
    sent = traffic(0, 250, 2.9, stalls=[(0.2, 0.9)], outages=[(1.3, 1.2)])
    assert_plays(playback(tmp_path, "cyton", sent.numbers % 256, sent.arrivals), sent.numbers)


@pytest.mark.parametrize("board", ["muse_2", "muse_s_bled"])
def test_a_muse_whose_stamps_hide_a_gap(tmp_path, board):
    sent = traffic(0, 256, 1.4, packet=12, outages=[(0.2, 0.05), (0.5, 0.7)])
    counts = (65_530 + sent.numbers // 12) % 2**16
    assert_plays(playback(tmp_path, board, counts, spread(sent.arrivals, 12)), sent.numbers)


@pytest.mark.parametrize(("board", "firmware"), [("ganglion", 2), ("ganglion_native", 3)])
def test_a_ganglion_whose_counter_comes_in_pairs(tmp_path, board, firmware):
    counts = ganglion_counts(np.arange(300), firmware, 100)
    kept = np.flatnonzero(counts % 3 != 2)
    assert_plays(playback(tmp_path, board, counts[kept], kept / 200), kept)


def test_a_board_without_a_counter_that_stalls_and_then_loses(tmp_path):
    sent = traffic(0, 250, 2, jitter=0, stalls=[(0.2, 0.6)], outages=[(1.002, 0.4)])
    rows = np.arange(len(sent.numbers))
    assert_plays(playback(tmp_path, "callibri_eeg", rows, sent.arrivals), sent.numbers)


def test_a_pause_in_a_file_is_not_its_end(tmp_path, monkeypatch):
    monkeypatch.setattr("ranvier.devices._brainflow._END_OF_FILE", 0.01)
    numbers = np.r_[0:10, 60:70]
    with playback(tmp_path, "cyton", numbers, numbers / 250) as source:
        assert joined(collect(source, 70)).shape == (8, 70)
        with pytest.raises(EOFError):
            source.read(30)


@pytest.mark.parametrize(
    ("board", "value", "expected", "unit"),
    [
        ("ant_neuro_ee_411", 25e-6, 25, "µV"),
        ("ant_neuro_ee_214", 25e-6, 25, "µV"),
        ("gforce_pro", 2048, 2048, "counts"),
        ("gforce_dual", 2048, 2048, "counts"),
        ("unicorn", 25, 25, "µV"),
    ],
)
def test_each_board_has_its_own_unit(tmp_path, board, value, expected, unit):
    with playback(tmp_path, board, np.arange(20), np.arange(20) / 2000, value) as source:
        assert set(source.units) == {unit}
        np.testing.assert_allclose(joined(collect(source, 20)), expected)


def test_commands_are_sent_before_each_start(tmp_path, monkeypatch):
    calls, start = [], shim.BoardShim.start_stream
    answers = {"x9X": "Failure: too few chars$$$"}
    with monkeypatch.context() as patch:
        patch.setattr(
            shim.BoardShim, "config_board", lambda _, c: calls.append(c) or answers.get(c, "")
        )
        patch.setattr(shim.BoardShim, "start_stream", lambda b: calls.append("start") or start(b))
        for source in [
            rv.devices.source("brainflow:synthetic,config=x1060000X+x2060000X"),
            rv.devices.source("brainflow:synthetic", config=["x1060000X", "x2060000X"]),
        ] * 2:
            source.open().close()
        assert calls == ["x1060000X", "x2060000X", "start"] * 4
        with pytest.raises(ConnectionError, match=r"config 'x9X': Failure: too few chars$"):
            rv.devices.source("brainflow:synthetic,config=x9X").open()
    numbers = np.arange(20)
    with playback(
        tmp_path, "ant_neuro_ee_411", numbers, numbers / 500, config="sampling_rate:500"
    ) as source:
        assert source.fs == 500
    with pytest.raises(ConnectionError, match="refused config 'set_index_percentage:200'"):
        playback(
            tmp_path, "cyton", numbers, numbers / 250, config="set_index_percentage:200"
        ).open()
    with pytest.raises(TypeError, match="config must be a command"):
        rv.devices.source("brainflow:synthetic", config=3)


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
