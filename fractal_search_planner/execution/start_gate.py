"""What must have happened before any robot sets off."""

import re
from collections.abc import Iterable

from fractal_search_planner.core.errors import InputError, quoted

PROBABILITY, KEEP_OUT, AREA = INPUTS = ("probability_map", "keepout_mask", "search_area")


def as_awaited(value: object) -> tuple[str, ...]:
    """The parameter `wait_for`, from a list or from its text."""
    names = re.findall(r"""[^\s,\[\]"']+""", value) if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or any(name not in (*INPUTS, "") for name in names):
        raise InputError(f"wait_for must be a list out of {', '.join(INPUTS)}, not {quoted(value)}")
    return tuple(name for name in INPUTS if name in names)


class StartGate:
    """No plan is made while an input is `missing`, and none is driven while the team `awaits_start`."""

    def __init__(self, wait_for: Iterable[str] = (), autostart: bool = True) -> None:
        self.autostart = autostart
        self.started_at: float | None = None  # It is not saved, so a restart never sets robots off by surprise.
        self._missing = set(wait_for)

    @property
    def missing(self) -> tuple[str, ...]:
        return tuple(name for name in INPUTS if name in self._missing)

    @property
    def awaits_start(self) -> bool:
        return not self.autostart and self.started_at is None

    @property
    def is_open(self) -> bool:
        return not (self._missing or self.awaits_start)

    def note(self, name: str, is_in_force: bool) -> None:
        self._missing = self._missing - {name} if is_in_force else self._missing | {name}
