"""A console in a process of its own, and Debian's Chromium to drive it."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import pytest

HOSTILE = '=<img src=x onerror="alert(1)">&amp;'
# It may reach nothing but this computer.
FLAGS = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server", "--disable-gpu"]


@contextmanager
def simulated_console(mission, *flags):
    """Its address."""
    words = [sys.executable, "-m", "fractal_search_planner", "console", str(mission), "--iterations", "4000", *flags]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()
            errors = process.communicate(timeout=20)[1]
            print(errors)
        assert process.returncode == 128 + signal.SIGTERM and "Traceback" not in errors


@contextmanager
def browser():
    """Gives a function that opens a page. A script's error or a request to elsewhere fails the test."""
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    if not (program := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    playwright.expect.set_options(timeout=30_000)
    faults = []
    with (
        playwright.sync_playwright() as driver,
        driver.chromium.launch(executable_path=program, args=FLAGS, env=dict(os.environ)) as chromium,
    ):

        def open_page(address, width=1200, height=800, **options):
            page = chromium.new_context(viewport={"width": width, "height": height}, **options).new_page()
            page.set_default_timeout(30_000)
            page.on("pageerror", faults.append)
            page.on("dialog", faults.append)
            own = (address.rpartition("/")[0], "data:", "blob:")
            page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
            page.goto(address)
            return page

        yield open_page
    assert not faults


class Cable:
    """Passes on a console's traffic, unless it `is_cut`. Then it says nothing, as a lost radio link does."""

    def __init__(self, address):
        self.is_cut, self._port, self._listener = False, urlsplit(address).port, socket.create_server(("127.0.0.1", 0))
        self.address = address.replace(f":{self._port}/", f":{self._listener.getsockname()[1]}/")
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                ends = self._listener.accept()[0], socket.create_connection(("127.0.0.1", self._port))
                for pair in (ends, ends[::-1]):
                    threading.Thread(target=self._pass_on, args=pair, daemon=True).start()

    def _pass_on(self, source, sink):
        with source, suppress(OSError):
            while data := source.recv(65536):
                if not self.is_cut:
                    sink.sendall(data)
            sink.shutdown(socket.SHUT_RDWR)
