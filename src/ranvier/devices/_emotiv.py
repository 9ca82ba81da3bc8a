import os
from contextlib import suppress
from typing import Any

from ranvier._base import clock
from ranvier._base.arguments import count, positive
from ranvier._io.link.receiver import Receiver
from ranvier.devices._cortex import Cortex
from ranvier.devices._emotiv_samples import Decoder
from ranvier.devices._linked import LinkedSource

_POLL = 0.25  # seconds between questions while waiting for a person or a headset
_MOST_AT_ONCE = 1024  # messages
_ENDING_WARNINGS = (0, 1, 3, 103)  # streams stopped, session closed, logged out, headset lost
_FAILING_WARNINGS = (10, 101, 102, 112)  # access refused; no connection, three ways
_FLEX = (
    "a Flex must be told where its electrodes are, so set it up and connect it in EMOTIV Launcher"
)


class Emotiv(LinkedSource):
    """An Emotiv headset's raw EEG, which needs a licence for it.

    The credentials come only from EMOTIV_CLIENT_ID, EMOTIV_CLIENT_SECRET and, if set,
    EMOTIV_LICENSE: arguments show in process lists and shell history.
    """

    def __init__(
        self,
        headset: str = "",
        *,
        url: str = "wss://localhost:6868",
        ca_file: str | None = None,
        debit: int = 0,
        timeout: float = 30.0,
    ) -> None:
        if not url.startswith("wss://"):
            raise ValueError(
                "url must begin with wss://, so that the secret is not sent in the clear"
            )
        self._headset, self._url, self._ca_file = headset, url, ca_file
        self._debit, self._timeout = count(debit, "debit", 0), positive(timeout, "timeout")
        self._cortex: Cortex | None = None
        self._session: dict[str, str] = {}

    def connect(self) -> None:
        client, secret, licence = (
            os.environ.get(f"EMOTIV_{n}", "") for n in ("CLIENT_ID", "CLIENT_SECRET", "LICENSE")
        )
        if not client or not secret:
            raise ValueError(
                "set EMOTIV_CLIENT_ID and EMOTIV_CLIENT_SECRET to your Cortex application's"
            )
        self._cortex = cortex = Cortex(self._url, self._ca_file, self._timeout, [secret, licence])
        try:
            token = self._authorize(cortex, {"clientId": client, "clientSecret": secret}, licence)
            fs = float(self._connect_headset(cortex)["settings"]["eegRate"])
            made = cortex.call(
                "createSession", cortexToken=token, headset=self._headset, status="active"
            )
            self._session = {"cortexToken": token, "session": made["id"]}
            answer = cortex.call("subscribe", patience=None, streams=["eeg"], **self._session)
            for failure in answer.get("failure") or []:
                raise ConnectionError(f"Cortex refused the EEG stream: {cortex.explain(failure)}")
            self._decoder = Decoder(list(answer["success"][0]["cols"]), fs)
        except (LookupError, TypeError, AttributeError):
            raise ConnectionError(
                "Cortex gave an answer that is not as its API describes"
            ) from None
        if not self._decoder.channel_names:
            raise ConnectionError(f"Cortex names no electrodes for {self._headset}; {_FLEX}")
        self.describe(fs, self._decoder.channel_names, "µV")
        self._start_receiving(Receiver(fs, clock.now(), counter=self._decoder.counter))

    def _collect(self, timeout: float) -> None:
        cortex, messages = self._cortex, list[dict[str, Any]]()
        if cortex is None:
            raise ConnectionError("Cortex is not connected")
        try:
            while len(messages) < _MOST_AT_ONCE and (message := cortex.listen(timeout)) is not None:
                if "eeg" in message:
                    messages.append(message)
                else:
                    self._heed(cortex, message, _ENDING_WARNINGS)
                timeout = 0
        finally:
            data, (counts, stamps), marks = self._decoder.feed(messages)
            if data.size:
                self._receiver.feed(data, stamps, clock.now(), counts=counts, marks=marks)

    def disconnect(self) -> None:
        cortex, session, self._cortex, self._session = self._cortex, self._session, None, {}
        if cortex is not None:
            with suppress(OSError):
                if session:
                    cortex.call("updateSession", patience=1.0, status="close", **session)
            cortex.close()

    def _authorize(self, cortex: Cortex, application: dict[str, Any], licence: str) -> str:
        due = clock.now() + self._timeout
        if not cortex.call("hasAccessRight", **application)["accessGranted"]:
            granted = cortex.call("requestAccess", **application)["accessGranted"]
            while not granted:
                self._pause(
                    cortex, due, "approve this application in EMOTIV Launcher, and try again"
                )
                granted = cortex.call("hasAccessRight", **application)["accessGranted"]
        terms: dict[str, Any] = {"debit": self._debit, "license": licence}
        answer = cortex.call("authorize", **application, **{k: v for k, v in terms.items() if v})
        self._debit = 0  # a reconnection must not spend more of the licence
        cortex.secrets.append(token := str(answer["cortexToken"]))
        return token

    def _connect_headset(self, cortex: Cortex) -> Any:
        try:
            return self._wait_for_headset(cortex)
        except OSError as error:
            if "flex" in self._headset.lower() or "mapping" in str(error).lower():
                raise type(error)(f"{error} ({_FLEX})") from None
            raise

    def _wait_for_headset(self, cortex: Cortex) -> Any:
        due, asked = clock.now() + self._timeout, set[str]()
        while True:
            found = [h for h in cortex.call("queryHeadsets") if self._headset in ("", h["id"])]
            if len(found) > 1:
                raise ValueError(
                    f"there are several headsets, {[h['id'] for h in found]}: use emotiv:HEADSET"
                )
            if found:
                self._headset = found[0]["id"]
                if found[0]["status"] == "connected":
                    return found[0]
            if (command := "connect" if found else "refresh") not in asked:
                asked.add(command)
                which = {"headset": self._headset} if found else {}
                cortex.call("controlDevice", patience=None, command=command, **which)
            self._pause(
                cortex, due, f"no headset {self._headset or 'at all'} has connected; is it on?"
            )

    def _pause(self, cortex: Cortex, due: float, problem: str) -> None:
        if clock.now() > due:
            raise TimeoutError(problem)
        self._heed(cortex, cortex.listen(_POLL) or {}, _FAILING_WARNINGS)

    def _heed(self, cortex: Cortex, message: dict[str, Any], codes: tuple[int, ...]) -> None:
        warning = message.get("warning")
        if not isinstance(warning, dict) or warning.get("code") not in codes:
            return
        about = warning["message"] if isinstance(warning.get("message"), dict) else {}
        ours = {"sessionId": self._session.get("session"), "headsetId": self._headset}
        if all(about.get(key, value) == value for key, value in ours.items()):
            raise ConnectionError(f"Cortex warns: {cortex.explain(warning)}")
