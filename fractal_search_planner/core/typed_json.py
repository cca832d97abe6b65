"""Reading nested JSON lists as named tuples, checked against their annotations."""

from collections.abc import Callable
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from fractal_search_planner.core.errors import InputError, quoted

LARGEST_NUMBER, LONGEST_TEXT = 1e12, 64


def from_json(kind: Any, value: Any) -> Any:
    """Nested lists as the tuples of type `kind`. Raises `InputError` if they do not fit it."""
    return _reader(kind)(value)


@cache
def _reader(kind: Any) -> Callable[[Any], Any]:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Literal:
        return _checking(parts.__contains__, " or ".join(parts))
    if origin in (Union, UnionType) and NoneType in parts:
        read = _reader(parts[0])
        return lambda value: None if value is None else read(value)
    if origin in (Union, UnionType):
        readers = {get_args(get_type_hints(each)["kind"])[0]: _reader(each) for each in parts}
        check = _checking(lambda value: type(value) is list and value[:1] in [[tag] for tag in readers], "news")
        return lambda value: readers[check(value)[0]](value)
    if origin is tuple and parts[-1] is ...:
        check, read = _checking(lambda value: type(value) is list, "a list"), _reader(parts[0])
        return lambda value: tuple(map(read, check(value)))
    if origin is tuple or issubclass(kind, tuple):
        fields = [_reader(each) for each in parts or get_type_hints(kind).values()]
        check = _checking(lambda value: type(value) is list and len(value) == len(fields), f"{len(fields)} values")
        make = tuple if origin else kind._make
        return lambda value: make([read(each) for read, each in zip(fields, check(value), strict=True)])
    if kind is str:
        return _checking(lambda value: type(value) is str and len(value) <= LONGEST_TEXT, "a name")
    types = (int, float) if kind is float else (kind,)

    def read_number(value: Any) -> Any:
        if type(value) in types and -LARGEST_NUMBER <= value <= LARGEST_NUMBER:
            return value
        raise InputError(f"{quoted(value)} is not a {kind.__name__}")

    return read_number


def _checking(fits: Callable[[Any], bool], expected: str) -> Callable[[Any], Any]:
    def check(value: Any) -> Any:
        if not fits(value):
            raise InputError(f"{quoted(value)} is not {expected}")
        return value

    return check
