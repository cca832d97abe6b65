"""Who may speak to the console, and how often. It moves robots."""

import ipaddress
import secrets
import socket
import time
from urllib.parse import urlsplit


class Guard:
    """`host` is where the server listens. The `token` is the first part of every path."""

    def __init__(self, host: str, is_loopback: bool) -> None:
        self.token, self._is_loopback = secrets.token_urlsafe(24), is_loopback
        own = socket.gethostname().lower()
        self._names = {"localhost", host.lower(), *(() if is_loopback else (own, f"{own}.local"))}

    def refusal(self, path: str, host: str, origin: str | None) -> str:
        """Why a request with these headers is refused, or nothing."""
        if not self._is_own(host):  # Another site could otherwise point its name at this computer.
            return "This console does not go by that name. Open the address that it printed."
        if origin not in (None, f"http://{host}"):
            return "This console takes no requests from other sites."
        if not secrets.compare_digest(ascii([*path.split("/"), ""][1]), ascii(self.token)):
            return "This address is not valid. Open the whole one that the console printed when it started."
        return ""

    def _is_own(self, host: str) -> bool:
        try:
            parts = urlsplit(f"//{host}")
            name, is_plain = parts.hostname or "", parts.netloc == host and "@" not in host and parts.port != 0
            return is_plain and (name in self._names or ipaddress.ip_address(name).is_loopback or not self._is_loopback)
        except ValueError:
            return False


class Allowance:
    """So much for each second, of which up to a `burst` may be saved."""

    def __init__(self, per_second: float, burst: float) -> None:
        self._per_second, self._burst = per_second, burst
        self._left, self._at = burst, time.monotonic()

    def take(self, amount: float = 1.0) -> bool:
        """It may run into debt, so that anything can pass in the end."""
        now = time.monotonic()
        self._left, self._at = min(self._left + (now - self._at) * self._per_second, self._burst), now
        if is_allowed := self._left > 0:
            self._left -= amount
        return is_allowed
