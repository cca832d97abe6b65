"""Grids of numbers in text, as spreadsheets, numpy, pandas, R and GIS programs write them."""

import csv
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, quoted
from fractal_search_planner.maps.grid import Floats
from fractal_search_planner.maps.priors.no_data import Warn
from fractal_search_planner.maps.priors.placement import from_centres

_MISSING = frozenset(("na", "n/a", "#n/a", "nan", "-nan", "null", "none", "nodata", "-", "--", "\N{EN DASH}", "\\n"))
_ESRI_KEY = re.compile(
    r"\s*(ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|d[xy]|nodata_value)\s+(\S+)", re.IGNORECASE
)
_COORDINATE_KEY = re.compile(r"""^[\s#"']*([xy]ll(?:corner|center|centre)|(?:north|west):(?=\s*-?\d))""", re.I | re.M)
_THOUSANDS = r"[-+]?[1-9]\d{0,2}(?:%s\d{3})+"


def read_table(text: str, aspect: float, warn: Warn) -> tuple[Floats, Floats | None]:
    """The grid, first row first, with NaN for no data, and the matrix of a `Placement` if it has coordinates.

    `aspect`, the map's width over its height, settles doubts.
    """
    if _ESRI_KEY.match(text):
        return _esri_grid(text)
    if found := _COORDINATE_KEY.search(text, 0, 10_000):
        raise InputError(
            f"its header gives coordinates ({found[1]}), but is not that of an ESRI ASCII grid; "
            "save it as one, or remove the header to stretch the grid over the map"
        )
    table = _Table(text)
    table.drop_titles()
    table.drop_padding(aspect)
    across, down = table.drop_labels()
    values = table.numbers()
    if _are_coordinates(across) or _are_coordinates(down):
        return values, _matrix_of_labels(across, down)
    if len(across) or len(down):
        warn("labels of rows or columns are left out; the grid is stretched over the map, with its top row at the top")
    return values, None


def _are_coordinates(labels: Floats) -> bool:
    """They do more than count the rows or the columns."""
    return _is_scale(labels) and not (labels.min() in (0, 1) and (np.abs(np.diff(labels)) == 1).all())


def _matrix_of_labels(across: Floats, down: Floats) -> Floats:
    """Each is the x or the y of a cell's centre."""
    if not (_is_scale(across) and _is_scale(down)):
        raise InputError("only its rows or only its columns have coordinates; give both, or neither")
    x_step, y_step = np.diff(across).mean(), np.diff(down).mean()
    return from_centres(np.array([[x_step, 0, across[0]], [0, y_step, down[0]]]))


def _esri_grid(text: str) -> tuple[Floats, Floats | None]:
    keys, end = {}, 0
    while found := _ESRI_KEY.match(text, end):
        keys[found[1].lower().replace("centre", "center")], end = found[2].replace(",", "."), found.end()
    try:
        shape = int(keys["nrows"]), int(keys["ncols"])
        limits.check_limit(shape[0] * shape[1], limits.MAX_TABLE_CELLS, "cells")
        cells = text[end:].replace(",", ".").split(maxsplit=max(shape[0] * shape[1], 0))
        if len(cells) > shape[0] * shape[1]:
            raise ValueError("it has more numbers than ncols times nrows")
        values = np.array(cells, float).reshape(shape)
        return np.where(values == float(keys.get("nodata_value", "nan")), np.nan, values), _esri_matrix(keys)
    except KeyError as error:
        raise InputError(f"not a whole ESRI ASCII grid: its header has no {error}") from error
    except ValueError as error:
        raise InputError(f"not a whole ESRI ASCII grid: {error}") from error


def _esri_matrix(keys: dict[str, str]) -> Floats | None:
    if not any(key[1:3] == "ll" for key in keys):
        return None

    def side_and_edge(axis: str) -> tuple[float, float]:
        side = float(keys.get(f"d{axis}") or keys["cellsize"])
        centre = keys.get(f"{axis}llcenter")
        return side, float(centre) - side / 2 if centre else float(keys[f"{axis}llcorner"])

    (width, left), (height, bottom) = map(side_and_edge, "xy")
    return np.array([[width, 0, left], [0, -height, bottom + int(keys["nrows"]) * height]])


class _Table:
    """Cells as indices into the distinct texts, so that each text is parsed once."""

    def __init__(self, text: str) -> None:
        index = {"": 0}
        lines, rows = [], []
        for line, cells in _rows(text):
            lines.append(line)
            rows.append(np.array([index.setdefault(cell, len(index)) for cell in cells], np.intc))
        self._lines, self._lengths = np.array(lines), np.array([len(row) for row in rows], int)
        width = self._lengths.max(initial=0)
        limits.check_limit(len(rows) * width, limits.MAX_TABLE_CELLS, "cells")
        self._cells = np.zeros((len(rows), width), np.intc)
        for padded, row in zip(self._cells, rows, strict=True):
            padded[: len(row)] = row
        self._columns = np.arange(1, width + 1)
        self._texts = [each.strip().lstrip("'") for each in index]
        parsed = _numbers(self._texts)
        self._values = np.array([math.nan if number is None else number for number in parsed])
        self._is_word = np.array([number is None for number in parsed])
        self._is_blank = np.array([not each for each in self._texts])
        if np.isnan(self._values).all():
            raise InputError("there are no numbers in it; a probability is an image, a .npy array or a CSV grid")

    def drop_titles(self) -> None:
        """Rows of words above the numbers and below them."""
        has_words = self._is_word[self._cells].any(axis=1)
        counts = np.count_nonzero(~np.isnan(self._values[self._cells]), axis=1)
        # Lines such as "Exported, 2024" have a number too, but far fewer than a row of the grid.
        is_title = has_words & (counts < counts.max() / 2)
        first, last = np.flatnonzero(~is_title & (counts > 0))[[0, -1]]
        above, below = np.flatnonzero(is_title[:first]), last + np.flatnonzero(is_title[last:])
        for row in above:
            names = {self._texts[cell].lower() for cell in self._cells[row]}
            if names >= {"x", "y"} and "w" not in self._neighbours_of_x(int(row)):
                raise InputError("it lists points by x and y; give a grid of weights, or a list of hot spots")
        self._keep(rows=slice(above[-1] + 1 if len(above) else 0, below[0] if len(below) else None))

    def _neighbours_of_x(self, row: int) -> list[str]:
        """A sheet's own column letters run w, x, y."""
        names = [self._texts[cell].lower() for cell in self._cells[row]]
        return names[: names.index("x")][-1:]

    def drop_padding(self, aspect: float) -> None:
        """Wholly blank rows and columns are places with no weight in a sparse sheet, and padding in a full one."""
        blank = self._is_blank[self._cells]
        rows, columns = ~blank.all(axis=1), ~blank.all(axis=0)
        filled = np.ix_(rows, columns)
        if blank[filled].ravel()[1:].any():  # The corner between two sets of labels is blank anyway.
            self._check_row_lengths(np.asarray(rows))
            return
        values = self._values[self._cells[filled]]
        misfit, trimmed_misfit = (abs(math.log(each.shape[1] / each.shape[0] / aspect)) for each in (blank, values))
        is_one_block = (values == values.flat[-1]).all()
        if (values == 0).any() or blank[filled][0, 0] or (trimmed_misfit <= misfit and not is_one_block):
            self._keep(rows, columns)

    def _check_row_lengths(self, filled: NDArray[np.bool_]) -> None:
        lengths, lines = self._lengths[filled], self._lines[filled]
        usual = np.bincount(lengths).argmax()
        odd = np.flatnonzero(lengths != usual)
        if len(odd):
            raise InputError(
                f"line {lines[odd[0]]} has {lengths[odd[0]]} cells, and most lines have {usual}; "
                "give every row the same number, and if commas part the cells, write decimal points"
            )

    def drop_labels(self) -> tuple[Floats, Floats]:
        """A first column of words, and a first row or column that counts the others or gives their coordinates.

        Returns the labels of the columns and those of the rows, which are empty if there are none.
        """
        if min(self._cells.shape) < 2:
            return np.zeros(0), np.zeros(0)
        values, words = self._values[self._cells], self._is_word[self._cells]
        has_corner = bool(np.isnan(values[0, 0]))
        top = _is_scale(values[0, 1:]) if has_corner else _counts(values[0], values[1])
        left = words[1:, 0].all() or _counts(values[:, 0], values[:, 1]) or (top and _is_scale(values[1:, 0]))
        if has_corner and not (top and left) and _runs_one_way(values[0, 1:]) and _runs_one_way(values[1:, 0]):
            raise InputError("its first row and column look like coordinates, but have gaps or uneven steps; mend them")
        if has_corner and not left:
            top = False
        if words[1:, 0].all() and self._texts[self._cells[-1, 0]].lower().startswith(("total", "sum")):
            raise InputError(f"line {self._lines[-1]} holds totals, which are no part of the grid; delete it")
        self._keep(slice(int(top), None), slice(int(left), None))
        across, down = values[0, int(left) :], values[int(top) :, 0]
        return across if top else across[:0], down if left else down[:0]

    def numbers(self) -> Floats:
        values = self._values[self._cells]
        for wrong, fault in ((self._is_word[self._cells], "is not a number"), (np.isinf(values), "is infinite")):
            if wrong.any():
                row, column = np.argwhere(wrong)[0]
                text = quoted(self._texts[self._cells[row, column]])
                raise InputError(f"line {self._lines[row]}, cell {self._columns[column]}: {text} {fault}")
        return np.where(self._is_blank[self._cells], 0, values)

    def _keep(self, rows: Any, columns: Any = slice(None)) -> None:
        self._cells, self._columns = self._cells[rows][:, columns], self._columns[columns]
        self._lines, self._lengths = self._lines[rows], self._lengths[rows]


def _is_scale(labels: Floats) -> bool:
    steps = np.diff(labels)
    return bool(len(steps) and steps[0] != 0 and np.allclose(steps, steps[0], rtol=0.15, atol=0))


def _runs_one_way(labels: Floats) -> bool:
    steps = np.diff(labels[np.isfinite(labels)])
    return bool(len(steps) > max(2, len(labels) / 2) and ((steps > 0).all() or (steps < 0).all()))


def _counts(first: Floats, second: Floats) -> bool:
    """Whether `first` is 0, 1, 2 ... or 1, 2, 3 ..., and is not just the edge of a slope."""
    return bool(len(first) > 2 and first[0] in (0, 1) and (np.diff(first) == 1).all() and not _is_scale(second))


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    limits.check_limit(text.count("\n"), limits.MAX_TABLE_LINES, "lines")
    lines = [
        (number, line)
        for number, line in enumerate(text.rstrip("\x1a").split("\n"), 1)
        if line.strip(" ") and not re.match(r"""\s*(#(?![A-Z/]+[!?0,;\t]|N/A)|"?sep=)""", line)
    ]
    separator = _separator([line for _, line in lines])
    limits.check_limit(sum(_count_cells(line, separator) for _, line in lines), limits.MAX_TABLE_CELLS, "cells")
    for number, line in lines:
        line = " ".join(line.split()) if separator == " " else line
        try:
            yield number, next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"line {number} is not a row of numbers: {error}") from error


def _count_cells(line: str, separator: str) -> int:
    """Without making them, which takes many times the memory of the text."""
    bare = np.frombuffer(re.sub(r'"[^"]*"', "0", line).encode(), np.uint8)
    if separator != " ":
        return int(np.count_nonzero(bare == ord(separator))) + 1
    is_filled = bare > ord(" ")
    return int(np.count_nonzero(is_filled[1:] > is_filled[:-1])) + bool(is_filled[0])


def _separator(lines: list[str]) -> str:
    """Commas come last, because beside any other separator they are decimal."""
    sample = [re.sub(r'"[^"]*"', "0", line[:2000]) for line in lines[:: max(len(lines) // 100, 1)]]
    sample = [line for line in sample if not re.search(r"[^\W\d]{4}", line)] or sample
    for separator, sign in ((";", ";"), ("\t", r"(?<!,)\t"), ("|", r"\|"), (" ", r"\d +\d+,\d+ +\d"), (",", ",")):
        if 2 * sum(bool(re.search(sign, line)) for line in sample) > len(sample):
            return separator
    return " "


def _numbers(texts: list[str]) -> list[float | None]:
    """Each text's value: NaN for a blank or missing one, and None for a word."""
    decimal_comma = _has_decimal_commas([each for each in texts if "," in each or "." in each])
    return [_number(each, decimal_comma) for each in texts]


def _has_decimal_commas(texts: list[str]) -> bool:
    if not any("," in each for each in texts):
        return False
    numbers = [each.rstrip("% \xa0") for each in texts if re.fullmatch(r"[-+]?[\d.,\s]*\d([eE][-+]?\d+)?\s?%?", each)]
    proof = {}  # For each mark, a number in which it can only be the decimal one.
    for each in numbers:
        mark = max(".,", key=each.rfind)
        if not re.fullmatch(_THOUSANDS % re.escape(mark), each):
            proof[mark] = each
    if len(proof) == 2:
        raise InputError(f"{quoted(proof[','])} has a decimal comma and {quoted(proof['.'])} a point; use one of them")
    if not proof and (doubt := next((each for each in numbers if "," in each), None)):
        raise InputError(f"the comma in {quoted(doubt)} may be decimal or part thousands; write points and no commas")
    return "," in proof


def _number(text: str, decimal_comma: bool) -> float | None:
    if not decimal_comma:
        try:
            return float(text)
        except ValueError:
            pass
    if not text or text.lower() in _MISSING:
        return math.nan
    if text.lower() in ("true", "false"):
        return float(text.lower() == "true")
    bare = text.replace("\N{MINUS SIGN}", "-").removesuffix("%").strip()
    if grouped := re.match(_THOUSANDS % (r"[.\s'\u2019]" if decimal_comma else r"[,\s'\u2019]") + r"(?!\d)", bare):
        bare = re.sub(r"[^-\d]", "", grouped[0]) + bare[grouped.end() :]
    try:
        return float(bare.replace(",", ".") if decimal_comma else bare) / (100 if text.endswith("%") else 1)
    except ValueError:
        return None
