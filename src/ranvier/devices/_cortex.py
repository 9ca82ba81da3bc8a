"""JSON-RPC with Emotiv's Cortex service over TLS, with its secrets kept out of logs and errors."""

import asyncio
import json
import logging
import queue
import ssl
from collections import deque
from contextlib import suppress
from itertools import count
from typing import Any

from ranvier._base import clock
from ranvier._base.extras import require
from ranvier.devices._event_loop import EventLoop

_MOST_WAITING = 2**16  # messages
_GOODBYE = 1.0  # seconds
_CLOSED = "Cortex has closed the connection"

# At the debug level websockets logs every message, and some hold the secret or the token.
_SILENT = logging.Logger("ranvier.cortex")
_SILENT.disabled = True

_ADVICE = {
    -32019: "open it with debit=N to take N sessions from the licence",
    -32102: "approve the application in EMOTIV Launcher",
}


def _context(ca_file: str | None) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise OSError(f"cannot use {ca_file} as ca_file: {error}") from None
    # Emotiv's root has no key usage extension. The chain and the name are still checked.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


class _Connection:
    """A WebSocket on an event loop.

    websockets' synchronous client would read and write one TLS socket from two threads, which
    OpenSSL does not allow. On a busy machine, that loses a handshake now and then.
    """

    def __init__(self, url: str, context: ssl.SSLContext, timeout: float) -> None:
        client = require("websockets.asyncio.client", "emotiv")
        refusal = require("websockets.exceptions", "emotiv").WebSocketException
        self._failures = OSError, EOFError, refusal
        self._timeout = timeout
        self._inbox: queue.SimpleQueue[str | bytes | None] = queue.SimpleQueue()  # None ends it
        self._socket: Any = None
        self._loop = EventLoop("ranvier-cortex")
        try:
            self._loop.run(self._open(client, url, context), timeout + _GOODBYE)
        except BaseException as error:
            self.close()
            if isinstance(error, ssl.SSLCertVerificationError):
                raise ConnectionError(
                    f"the certificate of {url} is not trusted ({error.verify_message}); give "
                    "Emotiv's rootCA.pem as ca_file"
                ) from None
            if isinstance(error, self._failures):
                raise ConnectionError(
                    f"cannot reach Cortex at {url} ({error}); is EMOTIV Launcher running?"
                ) from None
            raise

    def send(self, text: str) -> None:
        try:
            self._loop.run(self._socket.send(text), self._timeout)
        except self._failures:
            raise ConnectionError(_CLOSED) from None

    def receive(self, timeout: float) -> str | bytes | None:
        try:
            message = self._inbox.get(timeout=timeout)
        except queue.Empty:
            return None
        if message is None:
            self._inbox.put(None)
            raise ConnectionError(_CLOSED)
        return message

    def close(self) -> None:
        with suppress(*self._failures):
            if self._socket is not None:
                self._loop.run(self._hang_up(), 3 * _GOODBYE)
        self._loop.close()

    async def _open(self, client: Any, url: str, context: ssl.SSLContext) -> None:
        options = {"open_timeout": self._timeout, "close_timeout": _GOODBYE, "logger": _SILENT}
        self._socket = await client.connect(url, ssl=context, proxy=None, **options)
        self._reader = asyncio.create_task(self._read())

    async def _read(self) -> None:
        with suppress(*self._failures):
            async for message in self._socket:
                # If nobody is reading, the counter will show the samples missing.
                if self._inbox.qsize() < _MOST_WAITING:
                    self._inbox.put(message)
        self._inbox.put(None)

    async def _hang_up(self) -> None:
        await self._socket.close()
        await self._reader


class Cortex:
    def __init__(self, url: str, ca_file: str | None, timeout: float, secrets: list[str]) -> None:
        self.secrets, self._timeout = secrets, timeout
        self._numbers = count(1)
        self._unasked: deque[dict[str, Any]] = deque(maxlen=_MOST_WAITING)
        self._connection = _Connection(url, _context(ca_file), timeout)

    def call(self, method: str, *, patience: float | None = None, **parameters: Any) -> Any:
        """The result. Samples and warnings that come meanwhile are kept for `listen`."""
        number = next(self._numbers)
        request = {"jsonrpc": "2.0", "id": number, "method": method, "params": parameters}
        self._connection.send(json.dumps(request))
        due = clock.now() + (patience or self._timeout)
        while (left := due - clock.now()) > 0:
            if (message := self._next(left)) is None:
                continue
            if message.get("id") != number:
                self._unasked.append(message)
            elif "error" in message:
                raise ConnectionError(f"Cortex refused {method}: {self.explain(message['error'])}")
            else:
                return message.get("result")
        raise TimeoutError(f"Cortex did not answer {method}")

    def listen(self, timeout: float) -> dict[str, Any] | None:
        return self._unasked.popleft() if self._unasked else self._next(timeout)

    def explain(self, problem: Any) -> str:
        """The server's own words for an error, a warning or a refused stream."""
        fields = problem if isinstance(problem, dict) else {"message": problem}
        text = f"{fields.get('message')} (code {fields.get('code')})"
        for secret in filter(None, self.secrets):
            text = text.replace(secret, "***")
        advice = [advice for code, advice in _ADVICE.items() if code == fields.get("code")]
        return "; ".join([" ".join(text.split()), *advice])

    def close(self) -> None:
        self._connection.close()

    def _next(self, timeout: float) -> dict[str, Any] | None:
        if (text := self._connection.receive(timeout)) is None:
            return None
        try:
            message = json.loads(text)
        except (ValueError, RecursionError):
            return {}  # if it was a sample, the counter will show it missing
        return message if isinstance(message, dict) else {}
