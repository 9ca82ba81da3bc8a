"""JSON-RPC with Emotiv's Cortex service over TLS, with its secrets kept out of logs and errors."""

import json
import logging
import ssl
from collections import deque
from contextlib import ExitStack
from itertools import count
from typing import Any

from ranvier._base import clock
from ranvier._base.extras import require

_MOST_WAITING = 2**16  # messages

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


class Cortex:
    def __init__(self, url: str, ca_file: str | None, timeout: float, secrets: list[str]) -> None:
        client = require("websockets.sync.client", "emotiv")
        self._failure = require("websockets.exceptions", "emotiv").WebSocketException
        self.secrets, self._timeout = secrets, timeout
        self._numbers = count(1)
        self._unasked: deque[dict[str, Any]] = deque(maxlen=_MOST_WAITING)
        self._exit, context = ExitStack(), _context(ca_file)
        options = {
            "open_timeout": timeout,
            "close_timeout": 1,
            "logger": _SILENT,
            "max_queue": _MOST_WAITING,
        }
        try:
            self._socket = self._exit.enter_context(
                client.connect(url, ssl=context, proxy=None, **options)
            )
        except ssl.SSLCertVerificationError as error:
            raise ConnectionError(
                f"the certificate of {url} is not trusted ({error.verify_message}); give Emotiv's "
                "rootCA.pem as ca_file"
            ) from None
        except (OSError, self._failure) as error:
            raise ConnectionError(
                f"cannot reach Cortex at {url} ({error}); is EMOTIV Launcher running?"
            ) from None

    def call(self, method: str, *, patience: float | None = None, **parameters: Any) -> Any:
        """The result. Samples and warnings that come meanwhile are kept for `listen`."""
        number = next(self._numbers)
        try:
            self._socket.send(
                json.dumps({"jsonrpc": "2.0", "id": number, "method": method, "params": parameters})
            )
        except (OSError, self._failure):
            raise ConnectionError("Cortex has closed the connection") from None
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
        self._exit.close()

    def _next(self, timeout: float) -> dict[str, Any] | None:
        try:
            message = json.loads(self._socket.recv(timeout))
        except TimeoutError:
            return None
        except (OSError, self._failure):
            raise ConnectionError("Cortex has closed the connection") from None
        except (ValueError, RecursionError):
            return {}  # if it was a sample, the counter will show it missing
        return message if isinstance(message, dict) else {}
