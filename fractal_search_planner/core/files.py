"""Reading text, YAML, JSON and numbers as people save them, and writing files whole or not at all."""

import bz2
import decimal
import gzip
import json
import math
import numbers
import os
import re
import secrets
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from numpy.typing import NDArray

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, quoted

# What comes along when text is pasted from a web page or a word processor.
_ODD_SPACES, _INVISIBLE = "\xa0\u2000-\u200a\u202f\u205f\u3000", "\u200b-\u200f\u2060\ufeff"
_JSON_STRING = r'"(?:[^"\\\n]|\\.)*"'


def locate(name: str | Path, folder: Path = Path()) -> Path:
    """The file that a user means by `name`, written in a file that lies in `folder`."""
    if "\0" in str(name):
        raise InputError(f"{quoted(name)} is not a file name")
    return folder / os.path.expanduser(name)  # noqa: PTH111 - Path.expanduser raises on an unknown user


def check_readable(path: Path, max_bytes: int = limits.MAX_FILE_BYTES) -> None:
    try:
        size = path.stat().st_size
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if not path.is_file():
        raise InputError(f"cannot read {path}: it is not a file")
    limits.check_limit(size, max_bytes, f"bytes in {path}")


def read_text(path: Path, max_bytes: int = limits.MAX_FILE_BYTES) -> str:
    """UTF-8 text, with or without a byte-order mark, and with any line ending."""
    try:
        text = _read_bytes(path, max_bytes).decode("utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text; save it as UTF-8") from error
    if "\0" in text:  # Valid UTF-8, but no text has it.
        raise InputError(f"{path}: not UTF-8 text, since it has zero bytes as UTF-16 does; save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    """A file's bytes, unpacked if its name ends in .gz or .bz2."""
    check_readable(path, max_bytes)
    opener: Any = {".gz": gzip.open, ".bz2": bz2.open}.get(path.suffix.lower())
    try:
        if opener is None:
            return path.read_bytes()
        raw = bytearray()
        with opener(path) as file:
            while len(raw) <= max_bytes and (piece := file.read(1 << 20)):
                raw += piece
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from error
    limits.check_limit(len(raw), max_bytes, f"bytes in {path}, unpacked")
    return bytes(raw)


def read_yaml(path: Path) -> Any:
    """Lists, mappings, None and strings. Use `as_number` and `as_flag` on the strings.

    YAML's own typing is left out: it reads `1e-2` as text, `010` as eight and a robot called `no` as False.
    """
    return parse_yaml(read_text(path, limits.MAX_YAML_BYTES), str(path))


def parse_yaml(text: str, source: str) -> Any:
    text = _with_plain_spaces(re.sub(r"\A%YAML:1\.0", "", text.rstrip("\x1a")))  # OpenCV's header is not YAML's.
    try:
        documents = [node for node in yaml.compose_all(text, yaml.SafeLoader) if node.value != ""]
        if len(documents) > 1:
            raise InputError(f"{source}, line {documents[1].start_mark.line + 1}: a second document; remove the ---")
        return _YamlValues(source).convert(documents[0] if documents else None, depth=0)
    except yaml.MarkedYAMLError as error:
        if error.problem_mark is None:
            raise InputError(f"{source}: not valid YAML: {error.problem}") from error
        number, cause = _yaml_slip(text, error.problem_mark.line) or (error.problem_mark.line, error.problem)
        raise InputError(f"{source}, line {number + 1}: not valid YAML: {cause}") from error
    except yaml.YAMLError as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from error
    except RecursionError as error:
        raise InputError(f"{source}: nested more than {limits.MAX_NESTING} deep") from error


def _with_plain_spaces(text: str) -> str:
    """Tabs and pasted spaces as plain ones, except inside a name, and except for tabs that indent."""

    def plain(found: re.Match[str]) -> str:
        before, after = text[found.start() - 1 : found.start()] or "\n", text[found.end() : found.end() + 1] or "\n"
        if before not in "\n:,-[]{}\"'" and after not in "\n:,#[]{}":
            return found[0]
        spaces = re.sub(f"[{_ODD_SPACES}]", " ", re.sub(f"[{_INVISIBLE}]", "", found[0]))
        return spaces if before == "\n" and after not in "\n#" else spaces.replace("\t", " ")

    return re.sub(f"[ \t{_ODD_SPACES}{_INVISIBLE}]+", plain, text)


def _yaml_slip(text: str, last_line: int) -> tuple[int, str] | None:
    """The line and the cause of a slip that PyYAML describes badly, and often notices a line late."""
    lines = text.split("\n")
    for number in range(min(last_line, len(lines) - 1), max(last_line - 3, -1), -1):
        line = lines[number]
        if re.match(r" *\t", line):
            return number, "a tab indents it; use spaces"
        if re.match(r"[\s-]*\w+(:[^\s:]|\s*=)", line):
            return number, "a key needs a colon and then a space"
        if odd := re.match(r"[\s\w]*([^\w\0-\x7f])", line):
            return number, f"it has the character {unicodedata.name(odd[1], ascii(odd[1]))}; type it again"
    return None


class _YamlValues:
    """Turns YAML nodes into values, counting them so that aliases cannot multiply without end."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._count = 0

    def convert(self, node: yaml.Node | None, depth: int) -> Any:
        self._count += 1
        limits.check_limit(self._count, limits.MAX_YAML_VALUES, f"values in {self._source}, with aliases expanded")
        if depth > limits.MAX_NESTING:
            raise InputError(f"{self._source}: nested more than {limits.MAX_NESTING} deep")
        if node is None or node.tag.endswith(":null"):
            return None
        if isinstance(node, yaml.SequenceNode):
            return [self.convert(item, depth + 1) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, depth)
        return node.value

    def _mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value_node in node.value:
            where = f"{self._source}, line {key.start_mark.line + 1}"
            value = self.convert(value_node, depth + 1)
            if key.tag.endswith(":merge") and isinstance(value, dict):
                merged |= value
            elif not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{where}: a key must be a plain word")
            elif key.value.isdigit() and value is None and node.flow_style:
                raise InputError(f"{where}: ',{key.value}' looks like a decimal comma; write a point")
            elif own.get(key.value, value) != value:
                raise InputError(f"{where}: {quoted(key.value)} is given twice")
            else:
                own[key.value] = value
        return merged | own


def read_json(path: Path) -> Any:
    return parse_json(read_text(path), path)


def parse_json(text: str, path: Path) -> Any:
    odd = f"[{_ODD_SPACES}{_INVISIBLE}]"
    if not text.isascii() and re.search(odd, text):
        text = re.sub(f"({_JSON_STRING})|{odd}", lambda found: found[1] or " ", text)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        comma = re.search(r"\d,\d", text[max(error.pos - 2, 0) : error.pos + 1])
        cause = "a decimal comma; write a point" if comma else error.msg
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {cause}") from error
    except RecursionError as error:
        raise InputError(f"{path}: nested too deeply") from error
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON: a number is too long") from error


def as_number(value: object, name: str, minimum: float = -math.inf, maximum: float = math.inf) -> float:
    """A finite number, from a number or from its text."""
    if isinstance(value, str) and re.fullmatch(r"[-+]?[\d.]*\d,\d+([eE][-+]?\d+)?", value.strip()):
        raise InputError(f"{name} is {quoted(value)}, with a comma; write a decimal point and no separators")
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real | decimal.Decimal):
        raise InputError(f"{name} must be a number, not {quoted(value)}")
    try:
        number = float(value.replace("\N{MINUS SIGN}", "-") if isinstance(value, str) else value)
    except (ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a number, not {quoted(value)}") from error
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {quoted(value)}")
    if number < minimum:
        raise InputError(f"{name} must be at least {minimum:g}, not {number:g}")
    if number > maximum:
        raise InputError(f"{name} must be at most {maximum:g}, not {number:g}")
    return number


def as_count(value: object, name: str, minimum: float = 0, maximum: float = math.inf) -> int:
    number = as_number(value, name, minimum, maximum)
    if not number.is_integer():
        raise InputError(f"{name} must be a whole number, not {number:g}")
    return int(number)


def as_name(value: object, name: str) -> str:
    """Floors and rooms may have numbers for names."""
    text = str(value).strip() if isinstance(value, str | int | float) and not isinstance(value, bool) else ""
    if not (text and text.isprintable() and len(text) <= limits.MAX_NAME):
        raise InputError(f"{name} must be one line of up to {limits.MAX_NAME} characters, not {quoted(value)}")
    return text


def as_array(values: Any, name: str, masked_as: float = 0) -> NDArray[Any]:
    """A plain 2-D array of numbers, from an array of any kind or from nested lists."""
    if np.ma.isMaskedArray(values):
        values = np.where(np.ma.getmaskarray(values), np.int8(masked_as), values.data)
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} must be a 2-D array of numbers, but its rows differ in length") from error
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise InputError(f"{name} must be a 2-D array of numbers, not {array.dtype} with shape {array.shape}")
    return array


def as_flag(value: object, name: str) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise InputError(f"{name} must be true or false, not {quoted(value)}")
    return word in ("true", "yes", "on", "1")


def check_writable(path: Path) -> None:
    """Refuse an output path before any work is spent on filling it."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft with the suffix of `path`, which takes its place only if the block succeeds."""
    try:
        if path.is_char_device() or path.is_fifo():  # Such as /dev/stdout, which must not be replaced.
            yield path
            return
        target = path.resolve()
        _remove_abandoned_drafts(target.parent)
        draft = target.with_name(f".draft-{os.getpid()}-{secrets.token_hex(4)}{path.suffix}")
        try:
            yield draft
            with draft.open("rb") as written:
                os.fsync(written.fileno())
            draft.replace(target)
        finally:
            if draft.exists():
                draft.unlink()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def _remove_abandoned_drafts(folder: Path) -> None:
    """A process that is killed outright cannot remove its own."""
    for draft in folder.glob(".draft-*"):
        found = re.fullmatch(r"\.draft-(\d+)-[0-9a-f]{8}(\..*)?", draft.name)
        if found and not Path("/proc", found[1]).exists():
            with suppress(OSError):  # It may be another user's.
                draft.unlink()


def write_json(path: Path, document: object) -> None:
    with replacing(path) as draft:
        draft.write_text(json.dumps(document, allow_nan=False) + "\n", encoding="utf-8")
