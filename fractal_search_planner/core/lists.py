"""Lists as people give them: nested, flat as a ROS parameter must be, or as text."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, concerning, quoted
from fractal_search_planner.core.files import as_number, parse_yaml

Pairs = tuple[tuple[float, float], ...]


class Form(NamedTuple):
    """The words for a list's items and for their `parts`, and how many there may be."""

    item: str
    example: str
    most: int
    parts: tuple[str, str] = ("x", "y")


def as_items(value: Any, name: str, form: Form) -> list[Any]:
    """None and anything empty give no items."""
    if value is None:
        return []
    if isinstance(value, str):
        limits.check_limit(len(value), 100 * form.most, f"characters in {name}")
        return _items_in_text(value, name)
    if isinstance(value, Mapping) or not _is_collection(value):
        raise InputError(f"{name} must be a list of {form.item}s, as in {form.example}, not {quoted(value)}")
    return list(value)


def as_pairs(value: object, name: str, form: Form) -> Pairs:
    items = as_items(value, name, form)
    with concerning(name):
        flat = not any(map(_is_collection, items))
        limits.check_limit(len(items) // 2 if flat else len(items), form.most, f"{form.item}s")
        if flat and len(items) % 2:
            both = " and ".join(form.parts)
            raise InputError(f"needs {both} for each {form.item}, as in {form.example}, not {quoted(value)}")
        pairs = zip(items[::2], items[1::2], strict=True) if flat else items
        return tuple(_pair(pair, f"{form.item} {number}", form.parts) for number, pair in enumerate(pairs, start=1))


def depth_of(value: Any) -> int:
    """How many lists deep it is at the most. A mapping stands for a pair."""
    if isinstance(value, Mapping):
        return 1
    return 1 + max(map(depth_of, value), default=0) if _is_collection(value) else 0


def _is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0


def _items_in_text(text: str, name: str) -> list[Any]:
    text = text.replace("(", "[").replace(")", "]")
    if "[" in text:
        items: list[Any] = parse_yaml(f"[{text}]", name)
        return items[0] if len(items) == 1 and isinstance(items[0], list) else items
    groups = [words for part in text.split(";") if (words := re.findall(r"[^,\s]+", part))]
    return groups[0] if len(groups) == 1 else groups


def _pair(pair: Any, which: str, names: tuple[str, str]) -> tuple[float, float]:
    if isinstance(pair, Mapping):
        pair = [pair[name] for name in names] if pair.keys() == set(names) else str(pair)
    parts = list(pair) if _is_collection(pair) else [pair]
    if len(parts) != 2:
        advice = "; are those decimal commas?" if len(parts) > 2 else ""
        raise InputError(f"{which} must be [{', '.join(names)}], not {quoted(pair)}{advice}")
    first, second = (as_number(part, f"{name} of {which}", -1e9, 1e9) for part, name in zip(parts, names, strict=True))
    return first, second
