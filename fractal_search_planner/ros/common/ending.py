"""The signals that end a node. Left to themselves, they would end or suspend it with its robot under way."""

import os
import signal
import threading
from collections.abc import Callable

# Ctrl-Z is among them, since a suspended node cannot mind its robot. The signals of a crash cannot be survived.
_NAMES = "INT TERM HUP QUIT TSTP TTIN TTOU USR1 USR2 ALRM VTALRM PROF XCPU PWR IO STKFLT ABRT SYS TRAP"
SIGNALS = [getattr(signal, f"SIG{name}") for name in _NAMES.split() if hasattr(signal, f"SIG{name}")]
SIGNALS += range(getattr(signal, "SIGRTMIN", 1), getattr(signal, "SIGRTMAX", 0) + 1)


class Ending:
    """`on_signal` is called from a thread of its own, since a handler must wait for the main thread's kernel."""

    def __init__(self) -> None:
        self.is_due = False
        self.on_signal: Callable[[], None] | None = None
        self._heard, told = os.pipe()
        os.set_blocking(told, False)
        signal.set_wakeup_fd(told, warn_on_full_buffer=False)
        for number in SIGNALS:
            if not (number == signal.SIGHUP and signal.getsignal(number) == signal.SIG_IGN):  # as under nohup
                signal.signal(number, self._note)
        threading.Thread(target=self._listen, name="signals", daemon=True).start()

    def _note(self, *_: object) -> None:
        self.is_due = True

    def _listen(self) -> None:
        os.read(self._heard, 1)
        if on_signal := self.on_signal:
            on_signal()
