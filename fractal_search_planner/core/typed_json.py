"""JSON as named tuples, checked against their annotations."""

from collections.abc import Callable
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from fractal_search_planner.core.errors import InputError, quoted

LARGEST_NUMBER, LONGEST_TEXT = 1e12, 64
Text = Annotated[str, "of any length"]


def from_json(kind: Any, value: Any) -> Any:
    """Nested lists or objects as the tuples of type `kind`. Raises `InputError` if they do not fit it."""
    return _reader(kind)(value)


def with_names(value: Any) -> Any:
    """Each named tuple as an object. Plain tuples of numbers, which may be long, are not looked into."""
    if hasattr(value, "_asdict"):
        return {key: with_names(each) for key, each in value._asdict().items()}
    return (
        list(map(with_names, value)) if isinstance(value, tuple) and value and hasattr(value[0], "_asdict") else value
    )


@cache
def _reader(kind: Any) -> Callable[[Any], Any]:
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return _checking(lambda value: type(value) is str, "text")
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
    if origin is tuple:
        fields = [_reader(each) for each in parts]
        check = _checking(lambda value: type(value) is list and len(value) == len(fields), f"{len(fields)} values")
        return lambda value: tuple([read(each) for read, each in zip(fields, check(value), strict=True)])
    if issubclass(kind, tuple):
        return _named_reader(kind)
    if kind is str:
        return _checking(lambda value: type(value) is str and len(value) <= LONGEST_TEXT, "a name")
    types = (int, float) if kind is float else (kind,)

    def read_number(value: Any) -> Any:
        if type(value) in types and -LARGEST_NUMBER <= value <= LARGEST_NUMBER:
            return value
        raise InputError(f"{quoted(value)} is not a {kind.__name__}")

    return read_number


def _named_reader(kind: Any) -> Callable[[Any], Any]:
    """Fields that have a default may be missing, so that one can be added without a migration."""
    fields = {name: _reader(each) for name, each in get_type_hints(kind, include_extras=True).items()}
    needed = fields.keys() - kind._field_defaults

    def read(value: Any) -> Any:
        if type(value) is list and len(needed) <= len(value) <= len(fields):
            return kind(*[read(each) for read, each in zip(fields.values(), value, strict=False)])
        if type(value) is dict and needed <= value.keys() <= fields.keys():
            return kind(**{name: fields[name](each) for name, each in value.items()})
        raise InputError(f"{quoted(value)} is not {len(fields)} values")

    return read


def _checking(fits: Callable[[Any], bool], expected: str) -> Callable[[Any], Any]:
    def check(value: Any) -> Any:
        if not fits(value):
            raise InputError(f"{quoted(value)} is not {expected}")
        return value

    return check
