"""What a ROS parameter file says to one node.

ROS merges several files section by section, so a later file does not override an earlier one's `/**/search_planner`.
The launch therefore merges them itself.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import parse_yaml, read_text

Names = tuple[str, ...]
MARK = "ros__parameters"


class ParamsFile:
    def __init__(self, path: Path) -> None:
        self.path, text = path, read_text(path)
        if MARK not in text:
            raise InputError(f"{path} is not a ROS parameter file: it has no {MARK}")
        try:
            documents = [each for each in yaml.compose_all(text, yaml.SafeLoader) if each.value]
            self._entries = [entry for document in documents for entry in _entries(document, ())]
        except (yaml.YAMLError, RecursionError, ValueError) as error:
            parse_yaml(text, str(path))  # which names the line and the slip
            raise InputError(f"{path} is not a ROS parameter file: {str(error).splitlines()[0]}") from error

    def values_for(self, *full_names: str) -> dict[str, Any]:
        """From the sections that match any of a node's names, the later over the earlier."""
        values = {}
        for names, value in self._entries:
            section, parameter = names[: names.index(MARK)], names[names.index(MARK) + 1 :]
            pattern = re.escape("".join(f"/{name.strip('/')}" for name in section))
            pattern = pattern.replace(r"/\*\*", r"(/\w+)*").replace(r"/\*", r"/\w+")
            if any(re.fullmatch(pattern, name) for name in full_names):
                values[".".join(parameter)] = value
        return values


def _entries(node: yaml.Node, names: Names) -> Iterator[tuple[Names, Any]]:
    if isinstance(node, yaml.MappingNode):
        for key, inner in node.value:
            yield from _entries(inner, (*names, str(key.value)))
    elif MARK in names[:-1]:
        if node.value != [] and not node.tag.endswith(":null"):
            yield names, _value(node)
    elif names[-1:] != (MARK,):
        raise ValueError(f"{'.'.join(names)} does not stand under {MARK}")


def _value(node: yaml.Node) -> Any:
    """ROS takes only flat lists of one type."""
    if isinstance(node, yaml.SequenceNode) and all(isinstance(each, yaml.ScalarNode) for each in node.value):
        values = [_value(each) for each in node.value]
        kinds = set(map(type, values))
        return values if len(kinds) == 1 else list(map(float if kinds == {int, float} else str, values))
    if not isinstance(node, yaml.ScalarNode):
        raise ValueError(f"line {node.start_mark.line + 1} has a list of lists, which ROS cannot take")
    return yaml.safe_load(node.value) if node.tag.endswith((":bool", ":int", ":float")) else node.value
