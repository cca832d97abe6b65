"""The console's web server, on a thread of its own."""

import asyncio
import ipaddress
import json
import logging
import socket
import threading
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

from aiohttp import WSMsgType, web

from fractal_search_planner.console.feed import Feed
from fractal_search_planner.console.guard import Allowance, Guard
from fractal_search_planner.console.report.formats import FORMATS
from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.core.files import as_count
from fractal_search_planner.core.limits import MAX_COMMAND_BYTES, MAX_PAGES
from fractal_search_planner.core.typed_json import from_json
from fractal_search_planner.execution.account.rows import Account
from fractal_search_planner.execution.commands import HALTS, Given
from fractal_search_planner.execution.desk import STATE, Answer

log = logging.getLogger(__name__)
_http_log = logging.getLogger(f"{__name__}.http")
_http_log.addFilter(lambda record: "BadHttpMessage" not in str(record.exc_info and type(record.exc_info[1]).__mro__))

LOOPBACK = "127.0.0.1"
PAGE = Path(__file__).with_name("page")
TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
POLL_SECONDS, ORDER_SECONDS, REPORT_SECONDS = 0.02, 10.0, 120.0
DEAD_SECONDS = 30.0  # without word from a page
HEADERS = {"Cache-Control": "no-store", "Referrer-Policy": "no-referrer", "X-Content-Type-Options": "nosniff"}
POLICY = "default-src 'self'; img-src 'self' data:; connect-src 'self' ws://{}; frame-ancestors 'none'; base-uri 'none'"


class Console:
    """`ask` hands a command to the planner, and must not wait. Call `show` from any thread with each part's JSON."""

    def __init__(self, ask: Callable[[Given], Future[Answer]], host: str = LOOPBACK, port: object = 0) -> None:
        listener = _listen(host, as_count(port, "the port", 0, 65535))
        address, port = ipaddress.ip_address(listener.getsockname()[0]), listener.getsockname()[1]
        self._ask, self._guard = ask, Guard(host, address.is_loopback)
        name = socket.gethostname() if address.is_unspecified else f"[{host}]" if ":" in host else host
        self.address = f"http://{name}:{port}/{self._guard.token}/"
        self._parts: dict[str, str] = {}
        self._heard_at = time.monotonic()
        self._pages: set[web.WebSocketResponse] = set()
        self._files = {each.name: each.read_bytes() for each in PAGE.iterdir() if each.suffix in TYPES}
        # A flood of anything else must not hold back a stop.
        self._allowances = {"halt": Allowance(10, 20), "report": Allowance(0.5, 6), "": Allowance(5, 20)}
        self._is_closed = False
        self._thread = threading.Thread(target=asyncio.run, args=[self._serve(listener)], name="console", daemon=True)
        self._thread.start()

    @property
    def has_pages(self) -> bool:
        return bool(self._pages)

    def show(self, part: str, text: str) -> None:
        self._parts[part] = text
        if part == STATE:
            self._heard_at = time.monotonic()

    def close(self) -> None:
        self._is_closed = True
        self._thread.join(1.0)

    async def _serve(self, listener: socket.socket) -> None:
        app = web.Application(middlewares=[self._guarded], client_max_size=MAX_COMMAND_BYTES)
        app.router.add_get("/{token}", self._add_slash)
        app.router.add_get("/{token}/live", self._stream)
        app.router.add_post("/{token}/command", self._command)
        app.router.add_get(f"/{{token}}/report.{{kind:{'|'.join(FORMATS)}}}", self._report)
        app.router.add_get("/{token}/{name:[a-z.]*}", self._file)
        runner = web.AppRunner(app, access_log=None, logger=_http_log)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        while not self._is_closed:
            await asyncio.sleep(0.1)
        await runner.cleanup()

    @web.middleware
    async def _guarded(
        self, request: web.Request, handler: Callable[[web.Request], Awaitable[web.StreamResponse]]
    ) -> web.StreamResponse:
        if why := self._guard.refusal(request.path, request.headers.get("Host", ""), request.headers.get("Origin")):
            return web.Response(status=403, text=why, headers=HEADERS)
        return await handler(request)

    async def _add_slash(self, _: web.Request) -> web.Response:
        raise web.HTTPFound(f"/{self._guard.token}/")

    async def _file(self, request: web.Request) -> web.Response:
        if (name := request.match_info["name"] or "index.html") not in self._files:
            raise web.HTTPNotFound
        headers = HEADERS | {"Content-Security-Policy": POLICY.format(request.host)}
        kind = TYPES[Path(name).suffix]
        return web.Response(body=self._files[name], content_type=kind, charset="utf-8", headers=headers)

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        """The page acknowledges each message, and is sent no other until then."""
        if len(self._pages) >= MAX_PAGES:
            raise web.HTTPServiceUnavailable(text=f"{MAX_PAGES} pages are open already. Close one.")
        page, feed = web.WebSocketResponse(max_msg_size=64, timeout=0.5, compress=False), Feed()
        self._pages.add(page)
        try:
            await page.prepare(request)
            with suppress(asyncio.TimeoutError, ConnectionError):
                while not self._is_closed:
                    if message := feed.next_message(dict(self._parts), time.monotonic() - self._heard_at):
                        await asyncio.wait_for(page.send_str(message), DEAD_SECONDS)
                        if (await page.receive(DEAD_SECONDS)).type is not WSMsgType.TEXT:
                            break
                    await asyncio.sleep(POLL_SECONDS)
        finally:
            self._pages.discard(page)
        return page

    async def _command(self, request: web.Request) -> web.Response:
        try:
            command = json.loads(await asyncio.wait_for(request.read(), ORDER_SECONDS))
        except (ValueError, RecursionError, asyncio.TimeoutError, ConnectionError, web.RequestPayloadError):
            command = None
        if not isinstance(command, dict) or command.get("do") == "report":
            return _answer({"ok": False, "message": 'a command is JSON, such as {"do": "pause"}'}, 400)
        answer, status = await self._asked(command, "halt" if command.get("do") in HALTS else "", ORDER_SECONDS)
        return _answer(answer, status)

    async def _report(self, request: web.Request) -> web.Response:
        answer, status = await self._asked({"do": "report"}, "report", REPORT_SECONDS)
        if not answer["ok"]:
            return web.Response(status=status, text=f"There is no report: {answer['message']}.", headers=HEADERS)
        form, kind = FORMATS[request.match_info["kind"]], request.match_info["kind"]
        body = await asyncio.to_thread(lambda: form.write(from_json(Account, json.loads(json.dumps(answer["report"])))))
        name = f'inline; filename="search-report-{time.strftime("%Y-%m-%d-%H%M")}.{kind}"'
        headers = HEADERS | {"Content-Disposition": name}
        return web.Response(body=body, content_type=form.media_type, charset="utf-8", headers=headers)

    async def _asked(self, command: Given, allowance: str, seconds: float) -> tuple[Answer, int]:
        """The answer, and its HTTP status."""
        if not self._allowances[allowance].take():
            return {"ok": False, "message": "too many requests; wait a moment"}, 429
        try:
            answer = await asyncio.wait_for(asyncio.shield(asyncio.wrap_future(self._ask(command))), seconds)
        except asyncio.TimeoutError:
            return {"ok": False, "message": "the planner has not answered; see whether it was done all the same"}, 504
        return answer, 200 if answer["ok"] else 409


def _answer(answer: Answer, status: int) -> web.Response:
    return web.json_response(answer, status=status, headers=HEADERS)


def _listen(host: str, port: int) -> socket.socket:
    if not host.strip():
        raise InputError(f"the host is empty; give {LOOPBACK}, an address of this computer, or 0.0.0.0 for all of them")
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError, ValueError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError(f"cannot listen on {quoted(host)}, port {port}: {cause}") from error
