"""Run by test_lsl.py in a network namespace, because LSL announces itself on every interface."""

import json
import math
import threading
import time
import warnings

import numpy as np
import pytest
from support.namespace import isolated_pylsl
from support.sources import collect, joined

import ranvier as rv

pylsl = isolated_pylsl()


def outlet(name, labels, unit="microvolts", kind="EEG", source_id=None):
    info = pylsl.StreamInfo(name, kind, len(labels), 200, pylsl.cf_float32, source_id or name)
    info.set_channel_labels(labels)
    info.set_channel_units([unit] * len(labels))
    return pylsl.StreamOutlet(info)


def samples_losses_and_going():
    with pytest.raises(TimeoutError, match="no LSL stream named 'amp'"):
        rv.devices.source("lsl:amp,timeout=0.1").open()
    sender, other = (
        outlet("amp", ["Timestamp", "Counter", "AF3", "F7"], "millivolts"),
        outlet("other", ["Cz"]),
    )
    assert rv.devices.find("lsl")["lsl:amp"] == "EEG, 4 channels at 200 Hz"
    with pytest.raises(ValueError, match="several LSL streams"):
        rv.devices.source("lsl").open()
    with rv.devices.source("lsl:amp") as source:
        assert (source.fs, source.channel_names, source.units) == (200, ["AF3", "F7"], ["µV"] * 2)
        before, began = time.perf_counter(), pylsl.local_clock()
        after = time.perf_counter()
        for n in [*range(50), *range(100, 120)]:
            sender.push_sample([0, n, n, -n], began + n / 200)
        blocks, expected = collect(source, 120), np.outer([1000.0, -1000.0], range(120))
        expected[:, 50:100] = np.nan
        np.testing.assert_array_equal(joined(blocks), expected)
        assert before - 0.5 < blocks[0].timestamps[0] < after + 0.5
        del sender, other
        with pytest.raises(ConnectionError, match="has gone"):
            source.read(30)


def namesakes():
    senders = [outlet("Muse", ["X"], "g", "ACC", "one"), outlet("Muse", ["TP9"], source_id="one")]

    def channels(name):
        with rv.devices.source(name) as source:
            return source.channel_names

    assert (channels("lsl"), channels("lsl:Muse,type=acc")) == (["TP9"], ["X"])
    senders.append(outlet("Muse", ["AF7"], source_id="two"))
    with pytest.raises(ValueError, match=r"'lsl:Muse,type=EEG,source_id=one' or .*source_id=two'"):
        channels("lsl:Muse")
    assert channels("lsl,source_id=two") == ["AF7"]
    assert sorted(map(channels, rv.devices.find("lsl"))) == [["AF7"], ["TP9"], ["X"]]
    with pytest.raises(TimeoutError, match=r"of type 'EMG' .* there is .*'lsl:Muse,type=ACC'"):
        channels("lsl,type=EMG,timeout=0.1")


def foreign_stamps():
    sender = outlet("amp", ["Cz"])
    for origin in [time.time, lambda: 0.005, lambda: 1000 * time.time()]:
        with rv.devices.source("lsl:amp") as source:
            before, numbers = time.perf_counter(), np.r_[0:50, 100:150]
            stamps = origin() + numbers / 200 * (1000 if origin() > 1e12 else 1)
            sender.push_chunk(numbers[:, None].astype(np.float32), stamps.tolist())
            with pytest.warns(UserWarning, match="timestamps of the LSL stream 'amp'") as caught:
                blocks = collect(source, 150)
        assert (len(caught), sum(block.lost for block in blocks)) == (1, 50)
        assert (
            before - 1 < blocks[0].timestamps[0] < blocks[-1].timestamps[-1] < time.perf_counter()
        )


def stamped_on_arrival_after_a_stall():
    sender = outlet("amp", ["Cz"])
    with rv.devices.source("lsl:amp") as source, warnings.catch_warnings(action="ignore"):
        taken = pylsl.local_clock() + np.arange(160) / 200
        stamps = np.where(taken < taken[20], taken, np.maximum(taken, taken[120]))
        sender.push_chunk(np.arange(160, dtype=np.float32)[:, None], stamps.tolist())
        assert joined(collect(source, 160)).tolist() == [list(range(160))]


def decisions_in_and_out():
    trials, labels = rv.simulate.gestures(2, duration=1)
    decoder, signal = (
        rv.decoders.GestureDecoder(200).fit(trials, labels),
        trials[1].astype(np.float32),
    )
    sender, send = outlet("arm", [f"emg{i}" for i in range(8)]), rv.realtime.LslOutlet("decisions")
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "decisions", timeout=30)[0])
    inlet.open_stream(30)
    loop = rv.realtime.LiveLoop("lsl", decoder, silence=600, max_age=math.inf)
    thread = threading.Thread(target=loop.run, args=(send, 1.0))
    thread.start()
    assert loop._started.wait(30)
    sender.push_chunk(signal.T.copy())
    expected = decoder.predict_windows(signal).tolist()
    assert [json.loads(inlet.pull_sample(30)[0][0])["label"] for _ in expected] == expected
    thread.join()


samples_losses_and_going()
namesakes()
foreign_stamps()
stamped_on_arrival_after_a_stall()
decisions_in_and_out()
print("all passed")
