"""A small web server on loopback: a page's files, events pushed to it, and its requests."""

import json
import queue
import socketserver
import sys
import threading
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlsplit

from mibci.errors import InputError, check_integer, check_number

Action = Callable[[Any], Any]
MOST_EVENTS, MOST_BYTES, HEARTBEAT_SECONDS = 256, 2**20, 0.5
LINK = Path(__file__).with_name("link.js")
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_POLICY = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'"


class PageServer:
    """Serves a page on loopback, until it is closed.

    Every answer names this server, so that a page which asks through ``link.js`` loads afresh after a restart.

    Parameters
    ----------
    folder : Path
        Its HTML, scripts and styles are served, with ``index.html`` at ``url``.
    actions : mapping of str to callable, optional
        ``POST /<name>`` calls one with the JSON body, on a thread of its own, and answers with its result as JSON.
        Bytes are taken to be JSON already. An InputError gives status 400 and ``{"error": ...}``.
    port : int, default=0
        0 takes a free one.
    """

    def __init__(self, folder: Path, actions: Mapping[str, Action] | None = None, port: int = 0) -> None:
        check_number("The port", check_integer("The port", port), 0, 65535)
        self.files = {f"/{path.name}": path for path in (LINK, *folder.iterdir()) if path.suffix in _TYPES}
        self.actions: dict[str, Action] = {"/hello": lambda _: None}
        self.actions |= {f"/{name}": action for name, action in (actions or {}).items()}
        self.name = uuid.uuid4().hex
        self._lock, self._kept, self._pages = threading.Lock(), dict[str, bytes](), list[queue.SimpleQueue[bytes]]()
        try:
            self._server = _Server(("127.0.0.1", port), _Handler)
        except OSError as error:
            raise InputError(f"Port {port} cannot be used: {error.strerror}.\nChoose another, or 0 for any.") from error
        self._server.owner = self
        self.url = f"http://127.0.0.1:{self._server.server_address[1]}/"
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def publish(self, event: str, data: Any, keep: bool = False) -> None:
        """Send JSON to every page, without waiting. With ``keep``, a later page gets the last of this event too."""
        message = f"event: {event}\ndata: {json.dumps(data, allow_nan=False)}\n\n".encode()
        with self._lock:
            if keep:
                self._kept[event] = message
            for page in self._pages:
                # A page that falls behind is cut off. Its browser connects again, and starts from what is kept.
                if page.qsize() <= MOST_EVENTS:
                    page.put(message if page.qsize() < MOST_EVENTS else b"")

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()
        with self._lock:
            pages = list(self._pages)
        for page in pages:
            page.put(b"")
        for _ in range(50):  # The last events should reach the page before the process ends.
            if self._pages:
                threading.Event().wait(0.01)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def relay(self, write: Callable[[bytes], object]) -> None:
        """Write events to one page until either side closes."""
        page = queue.SimpleQueue[bytes]()
        with self._lock:
            message = b"retry: 500\n\n" + b"".join(self._kept.values())
            self._pages.append(page)
        try:
            while message:
                write(message)
                message = b":\n\n"  # Only a write shows that the page has gone.
                with suppress(queue.Empty):
                    message = page.get(timeout=HEARTBEAT_SECONDS)
        finally:
            with self._lock:
                self._pages.remove(page)


class _Server(socketserver.ThreadingTCPServer):
    # Windows would let two programs share a port.
    allow_reuse_address, daemon_threads, request_queue_size = sys.platform != "win32", True, 32
    owner: PageServer

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError | TimeoutError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout, disable_nagle_algorithm = 10, True

    def do_GET(self) -> None:
        if not self._allowed():
            return
        path, owner = urlsplit(self.path).path, self.server.owner
        if path == "/events":
            self._begin(HTTPStatus.OK, "text/event-stream")
            owner.relay(self.wfile.write)
        elif file := owner.files.get("/index.html" if path == "/" else path):
            self._begin(HTTPStatus.OK, _TYPES[file.suffix])
            self.wfile.write(file.read_bytes())
        else:
            self._answer(HTTPStatus.NO_CONTENT if path == "/favicon.ico" else HTTPStatus.NOT_FOUND)

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "0")
        if not length.isdecimal() or int(length) > MOST_BYTES:
            return self._answer(HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
        content = self.rfile.read(int(length))
        if not self._allowed():
            return None
        if not (action := self.server.owner.actions.get(urlsplit(self.path).path)):
            return self._answer(HTTPStatus.NOT_FOUND)
        try:
            result = action(json.loads(content or b"null"))
        except (InputError, json.JSONDecodeError, UnicodeDecodeError) as error:
            return self._answer(HTTPStatus.BAD_REQUEST, {"error": str(error)})
        return self._answer(HTTPStatus.OK, result)

    def _allowed(self) -> bool:
        """Another site in the same browser must neither read the EEG nor act. A tunnel may change the port."""
        host = self.headers.get("Host", "")
        local = host.partition(":")[0] in ("127.0.0.1", "localhost")
        if local and self.headers.get("Origin", f"http://{host}") == f"http://{host}":
            return True
        self._answer(HTTPStatus.FORBIDDEN)
        return False

    def _answer(self, status: HTTPStatus, content: Any = b"") -> None:
        content = content if isinstance(content, bytes) else json.dumps(content, allow_nan=False).encode()
        self._begin(status, "application/json")
        self.wfile.write(content)

    def _begin(self, status: HTTPStatus, kind: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Cache-Control", "no-store")
        self.send_header("Content-Security-Policy", _POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Mibci-Server", self.server.owner.name)
        self.end_headers()

    def log_message(self, *_: Any, **__: Any) -> None:
        """A line for every request would bury the command's own."""
