"""Against a TLS WebSocket server on loopback that follows Cortex's exchange."""

import json
import logging
import ssl
import threading
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest
from support.sources import collect, joined

import ranvier as rv

trustme = pytest.importorskip("trustme")
websockets = pytest.importorskip("websockets")
from websockets.sync.server import serve  # noqa: E402

SECRET, TOKEN = "the-client-secret", "the-cortex-token"
COLUMNS = ["COUNTER", "INTERPOLATED", "F7", "AF3", "RAW_CQ", "MARKER_HARDWARE", "MARKERS"]


def sample(n, interpolated=0, markers=(), period=128, trigger=0):
    return {
        "eeg": [n % period, interpolated, 4200.0 + n, -n, 0, trigger, list(markers)],
        "sid": "s",
        "time": 1.7e9 + n / 128,
    }


class Cortex:
    def __init__(self):
        self.calls, self.replies, self.stream = [], {}, []
        self.access, self.approves, self.status = False, True, None
        self.headset, self.columns = "EPOCX-1", COLUMNS

    def handle(self, socket):
        with suppress(websockets.ConnectionClosed):
            for text in socket:
                request = json.loads(text)
                method, asked = request["method"], request["params"]
                self.calls.append((method, asked))
                reply, after = (
                    (self.replies[method], [])
                    if method in self.replies
                    else self.answer(method, asked)
                )
                socket.send(json.dumps({"warning": {"code": 2, "message": "someone logged in"}}))
                socket.send(json.dumps({"id": request["id"], "jsonrpc": "2.0", **reply}))
                for message in after:
                    if message is None:
                        return
                    socket.send(message if isinstance(message, str) else json.dumps(message))

    def answer(self, method, asked):
        result, after = {}, []
        if asked.get("clientSecret", SECRET) != SECRET or asked.get("cortexToken", TOKEN) != TOKEN:
            return {"error": {"code": -32021, "message": f"Invalid credentials {asked}"}}, []
        if method in ("hasAccessRight", "requestAccess"):
            result = {"accessGranted": self.access}
            if method == "requestAccess":
                self.access, after = (
                    self.approves,
                    [
                        {
                            "warning": {
                                "code": 9 if self.approves else 10,
                                "message": "The user decided",
                            }
                        }
                    ],
                )
        elif method == "authorize":
            result = {"cortexToken": TOKEN}
        elif method == "controlDevice":
            self.status = {"refresh": "discovered", "connect": "connected"}[asked["command"]]
            after = [{"warning": {"code": 104 if "headset" in asked else 142, "message": {}}}]
        elif method == "queryHeadsets":
            result = [
                {"id": self.headset, "status": self.status, "settings": {"eegRate": 128}}
            ] * bool(self.status)
        elif method == "createSession":
            result = {"id": "s"}
        elif method == "subscribe":
            result, after = (
                {"success": [{"streamName": "eeg", "cols": self.columns}], "failure": []},
                self.stream,
            )
        return {"result": result}, after


@pytest.fixture
def cortex(tmp_path, monkeypatch):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "root.pem")
    monkeypatch.setenv("EMOTIV_CLIENT_ID", "an-application")
    monkeypatch.setenv("EMOTIV_CLIENT_SECRET", SECRET)
    made = Cortex()
    with serve(
        made.handle, "127.0.0.1", 0, ssl=context, logger=logging.Logger("server", 99)
    ) as server:
        made.context, made.authority = context, authority
        made.untrusted = f"emotiv,url=wss://127.0.0.1:{server.socket.getsockname()[1]}"
        made.name = f"{made.untrusted},ca_file={tmp_path / 'root.pem'}"
        thread = threading.Thread(target=server.serve_forever)
        thread.start()
        yield made
    thread.join()


def test_the_whole_exchange_and_nothing_secret_is_logged(cortex, caplog):
    caplog.set_level(logging.DEBUG)
    cortex.stream = [
        sample(n, n == 130, [{"label": "go"}] * (n == 135))
        for n in range(120, 140)
        if n not in (127, 128)
    ]
    cortex.stream[3:4] = [
        "not json",
        {"eeg": [1, 2]},
        {"warning": {"code": 103, "message": {"headsetId": "other"}}},
    ]
    with rv.devices.source(cortex.name, debit=3) as source:
        assert (source.fs, source.channel_names, source.units) == (128, ["F7", "AF3"], ["µV"] * 2)
        blocks = collect(source, 20)
    expected = np.array([4200.0 + np.arange(120, 140), -np.arange(120, 140)])
    expected[:, [3, 7, 8, 10]] = np.nan
    np.testing.assert_array_equal(joined(blocks), expected)
    assert [(e.label, b.data[1, round(e.onset * 128)]) for b in blocks for e in b.events] == [
        ("go", -135)
    ]
    assert " ".join(method for method, _ in cortex.calls) == (
        "hasAccessRight requestAccess hasAccessRight authorize queryHeadsets controlDevice "
        "queryHeadsets controlDevice queryHeadsets createSession subscribe updateSession"
    )
    assert (dict(cortex.calls)["authorize"]["debit"], cortex.calls[-1][1]["status"]) == (3, "close")
    assert SECRET not in caplog.text
    assert TOKEN not in caplog.text
    with source:
        assert "debit" not in dict(cortex.calls)["authorize"]


@pytest.mark.parametrize("period", [128, 129])
def test_either_counter_and_whole_laps(cortex, period):
    cortex.stream = [sample(n, period=period) for n in [*range(126, 132), 132 + 2 * period]]
    with rv.devices.source(cortex.name) as source:
        assert [block.lost for block in collect(source, 7) if block.lost] == [2 * period]


def test_samples_stamped_late_by_a_stall_are_no_lap(cortex):
    cortex.stream = [sample(n) | {"time": 1.7e9 + max(n, 150 * (n > 20)) / 128} for n in range(160)]
    with rv.devices.source(cortex.name) as source:
        assert joined(collect(source, 160))[1].tolist() == [-n for n in range(160)]


def test_each_hardware_trigger_is_one_event(cortex):
    triggers = [0, 1, 1, 0, 0, 1, 7, 0]
    cortex.stream = [sample(n, n == 5, trigger=code) for n, code in enumerate(triggers)]
    with rv.devices.source(cortex.name) as source:
        blocks = collect(source, 8)
    found = [(e.label, -b.data[1, round(e.onset * 128)]) for b in blocks for e in b.events]
    assert found == [("1", 1), ("1", 6), ("7", 6)]


def test_a_flex_has_flags_and_must_be_set_up(cortex):
    cortex.headset, cortex.status = "EPOCFLEX-1", "discovered"
    cortex.replies["controlDevice"] = {"error": {"code": -32602, "message": "Invalid Parameters"}}
    with pytest.raises(ConnectionError, match=r"Invalid Parameters.*set it up.*Launcher"):
        rv.devices.source(cortex.name).open()
    cortex.status, electrodes = "connected", ["Cz", "FCz", "PO10", "FFT10h"]
    flags = ["HighBitFlex", "SaturationFlag", "FwBufferSize"]
    cortex.columns = [*COLUMNS[:2], *electrodes, *flags, *COLUMNS[4:]]
    cortex.stream = [sample(0) | {"eeg": [0, 0, 1, 2, 3, 4, 9, 9, 9, 0, 0, []]}]
    with rv.devices.source(cortex.name) as source:
        assert source.channel_names == electrodes
        assert joined(collect(source, 1)).tolist() == [[1], [2], [3], [4]]
    cortex.columns = [*COLUMNS[:2], *flags, *COLUMNS[4:]]
    with pytest.raises(ConnectionError, match=r"no electrodes.*Launcher"):
        rv.devices.source(cortex.name).open()


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        (None, "closed the connection"),
        ({"warning": {"code": 103, "message": "No data"}}, r"No data \(code 103\)"),
    ],
)
def test_an_end_comes_after_the_samples(cortex, ending, cause):
    cortex.stream = [sample(0), sample(1), ending]
    with rv.devices.source(cortex.name) as source:
        assert joined(collect(source, 2)).shape == (2, 2)
        with pytest.raises(ConnectionError, match=cause):
            source.read(30)


@pytest.mark.parametrize(
    ("method", "reply", "cause"),
    [
        (
            "createSession",
            {"error": {"code": -32019, "message": f"No quota for {TOKEN}"}},
            r"No quota for \*\*\*.*debit=N",
        ),
        (
            "subscribe",
            {"result": {"success": [], "failure": [{"code": -32230, "message": "No licence"}]}},
            "refused the EEG stream: No licence",
        ),
        ("authorize", {"result": None}, "not as its API describes"),
    ],
)
def test_refusals_give_the_servers_words(cortex, method, reply, cause):
    cortex.replies[method] = reply
    with pytest.raises(ConnectionError, match=cause):
        rv.devices.source(cortex.name).open()
    assert (cortex.calls[-1][0] == "updateSession") == (method == "subscribe")


def test_access_headsets_and_credentials(cortex, monkeypatch):
    cortex.approves = False
    with pytest.raises(ConnectionError, match=r"The user decided \(code 10\)"):
        rv.devices.source(cortex.name).open()
    cortex.access = True
    # For the driver, each call to the server takes ten seconds.
    monkeypatch.setattr(
        "ranvier.devices._emotiv.clock", SimpleNamespace(now=lambda: 10.0 * len(cortex.calls))
    )
    with pytest.raises(TimeoutError, match="no headset EPOCX-2 has connected"):
        rv.devices.source(cortex.name.replace("emotiv", "emotiv:EPOCX-2", 1), timeout=30).open()
    monkeypatch.setenv("EMOTIV_CLIENT_SECRET", "hunter2")
    with pytest.raises(ConnectionError, match="Invalid credentials") as raised:
        rv.devices.source(cortex.name).open()
    assert "hunter2" not in str(raised.value)
    with pytest.raises(ValueError, match="unknown emotiv option") as raised:
        rv.devices.source(cortex.name + ", clientSecret=hunter2")
    assert "hunter2" not in str(raised.value)
    monkeypatch.delenv("EMOTIV_CLIENT_SECRET")
    with pytest.raises(ValueError, match="set EMOTIV_CLIENT_ID and"):
        rv.devices.source(cortex.name).open()


def test_nothing_is_sent_without_a_trusted_certificate_for_that_name(cortex):
    with pytest.raises(ConnectionError, match=r"not trusted.*ca_file"):
        rv.devices.source(cortex.untrusted).open()
    cortex.authority.issue_cert("elsewhere.invalid").configure_cert(cortex.context)
    with pytest.raises(ConnectionError, match=r"not trusted.*mismatch"):
        rv.devices.source(cortex.name).open()
    with pytest.raises(ValueError, match="must begin with wss"):
        rv.devices.source(cortex.name.replace("wss", "ws"))
    assert cortex.calls == []
