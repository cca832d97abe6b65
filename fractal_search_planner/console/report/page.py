"""The report as one HTML file, which needs nothing else. Only its replay needs a script."""

import base64
import cmath
import hashlib
import math
from pathlib import Path
from typing import NamedTuple

import jinja2

from fractal_search_planner.execution.account.robots import css_colour
from fractal_search_planner.execution.account.rows import Account, Picture

FOLDER = Path(__file__).parent


class Sheet(NamedTuple):
    """One floor's figure. `box` is an SVG viewBox, whose y runs down, and `unit` the size of a mark in metres."""

    floor: str
    box: tuple[float, float, float, float]
    unit: float


def as_html(account: Account) -> str:
    templates = jinja2.Environment(loader=jinja2.FileSystemLoader(FOLDER), autoescape=True, trim_blocks=True)
    templates.filters |= {"percent": _percent, "clock": _clock, "degrees": math.degrees, "colour": css_colour}
    script = (FOLDER / "replay.js").read_text(encoding="utf-8")
    return templates.get_template("report.html").render(
        report=account,
        sheets=[
            _sheet(floor, account) for floor in dict.fromkeys(each.floor for each in account.maps + account.coverage)
        ],
        rooms=sorted(account.rooms, key=lambda each: -each.left),
        end=max(account.seconds, 1.0),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _percent(share: float, searched: bool = False) -> str:
    """What has been `searched` is rounded down, so that 100% means all."""
    return f"{math.floor(100 * share + 1e-3)}%" if searched else f"{share:.1%}"


def _clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(round(seconds), 60))


def _sheet(floor: str, account: Account) -> Sheet:
    pictures = [each for each in account.maps + account.coverage if each.floor == floor]
    corners = [corner for each in pictures for corner in _corners(each)]
    (left, *_, right), (bottom, *_, top) = sorted(c.real for c in corners), sorted(c.imag for c in corners)
    unit = max(right - left, 1.3 * (top - bottom), 1.0) / 100
    return Sheet(floor, (left - unit, -top - unit, right - left + 2 * unit, top - bottom + 2 * unit), unit)


def _corners(picture: Picture) -> list[complex]:
    (x, y, yaw), (width, height) = picture.origin, picture.size
    return [complex(x, y) + complex(across, up) * cmath.rect(1, yaw) for across in (0, width) for up in (0, height)]
