"""The server's guards and its pace, with a planner that only notes what it is asked."""

import asyncio
import http.client
import json
import socket
from concurrent.futures import Future
from contextlib import closing
from urllib.parse import urlsplit

import aiohttp
import pytest

from fractal_search_planner.console.guard import Guard
from fractal_search_planner.console.server import Console
from fractal_search_planner.core.errors import InputError

PAUSE = json.dumps({"do": "pause"})


@pytest.fixture
def console():
    def ask(command):
        served.asked.append(command)
        (answer := Future()).set_result({"ok": True, "message": "done"})
        return answer

    with closing(Console(ask)) as served:
        served.asked = []
        yield served


def fetch(console, name, body=None, token=None, **headers):
    address = urlsplit(console.address)
    with closing(http.client.HTTPConnection(address.netloc, timeout=20)) as connection:
        connection.request("POST" if body else "GET", f"{token or address.path}{name}", body, headers)
        response = connection.getresponse()
        response.read()
        return response


def test_it_listens_on_loopback_with_a_new_token_each_time(console):
    with closing(Console(print)) as other:
        assert urlsplit(other.address).path != urlsplit(console.address).path
    assert urlsplit(console.address).hostname == "127.0.0.1" and len(urlsplit(console.address).path) > 30
    assert fetch(console, "").getheader("Content-Security-Policy").startswith("default-src 'self'")
    assert fetch(console, "command", PAUSE).status == 200 and console.asked == [{"do": "pause"}]


@pytest.mark.parametrize(
    "wrong",
    [
        {"token": "/"},
        {"token": "/%C3%A9/"},
        {"Host": "example.org"},
        {"Origin": "http://example.org"},
        {"Origin": "null"},
    ],
    ids=str,
)
def test_nothing_is_served_or_done_without_the_token_or_for_another_site(console, wrong):
    statuses = {fetch(console, name, **wrong).status for name in ("", "main.js", "live", "report.html")}
    assert statuses == {fetch(console, "command", PAUSE, **wrong).status} == {403} and not console.asked


def test_a_console_that_is_open_to_the_network_goes_by_any_address_but_no_strange_name():
    guard = Guard("0.0.0.0", is_loopback=False)
    hosts = (
        "192.0.2.7:80",
        "[2001:db8::1]:80",
        socket.gethostname(),
        "example.org:80",
        "a@192.0.2.7",
        "192.0.2.7:x",
        "",
    )
    assert [not guard.refusal(f"/{guard.token}/", host, None) for host in hosts] == [True] * 3 + [False] * 4


def test_only_the_pages_own_files_are_served(console):
    assert {fetch(console, name).status for name in ("../server.py", "..%2fserver.py", "server.py")} == {404}


@pytest.mark.parametrize(
    ("body", "status"),
    [("{", 400), ("[]", 400), ("[" * 9000, 400), (" " * 20_000 + PAUSE, 413)],
    ids=lambda each: str(each)[:3],
)
def test_a_bad_or_large_request_is_refused(console, body, status):
    assert fetch(console, "command", body).status == status and not console.asked


def test_a_flood_is_cut_short_and_does_not_hold_back_a_stop(console):
    assert 429 in {fetch(console, "command", '{"do": "replan"}').status for _ in range(100)}
    assert fetch(console, "command", '{"do": "stop"}').status == 200


def test_a_page_that_does_not_keep_up_is_sent_only_the_latest(console):
    async def watch():
        async with aiohttp.ClientSession() as session, session.ws_connect(console.address + "live") as page:
            await page.receive_json()
            for number in range(20):
                console.show("state", str(number))
                await asyncio.sleep(0.01)
            await page.send_str("")
            return await page.receive_json()

    assert asyncio.run(watch())["state"] == 19


def test_a_port_that_is_taken_is_named(console):
    with pytest.raises(InputError, match="already in use"):
        Console(print, port=urlsplit(console.address).port)
