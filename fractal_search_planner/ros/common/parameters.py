"""Declaring parameters, so that a number may be written as 120 or as 120.0."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.validate_topic_name import validate_topic_name

from fractal_search_planner.core.errors import InputError, quoted


class Described(NamedTuple):
    default: Any
    description: str


def declare(node: Node, name: str, default: Any, description: str, read_only: bool = True) -> Any:
    """The parameter's value, of whatever type it was given."""
    descriptor = ParameterDescriptor(name=name, description=description, dynamic_typing=True, read_only=read_only)
    if not node.has_parameter(name):
        return node.declare_parameter(name, default, descriptor).value
    node.set_descriptor(name, descriptor)
    return node.get_parameter(name).value


def declare_all(node: Node, table: Mapping[str, Described]) -> dict[str, Any]:
    return {name: declare(node, name, *described) for name, described in table.items()}


def is_given(node: Node, name: str) -> bool:
    """Whether the node was started with a value for a parameter that it has yet to declare."""
    if node.has_parameter(name):
        return node.get_parameter(name).value is not None
    value = declare(node, name, None, "", read_only=False)
    node.undeclare_parameter(name)
    return value is not None


def as_text(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, not {quoted(value)}")
    return value


def as_topic(value: object, name: str) -> str:
    """A topic's name, or empty."""
    topic = as_text(value, name)
    try:
        if topic and (not validate_topic_name(topic) or "{" in topic or "~" in topic or "//" in topic):
            raise InputError(f"{name} must be a plain topic name, not {quoted(topic)}")
    except InvalidTopicNameException as error:
        raise InputError(f"{name} must be a topic name, not {quoted(topic)}") from error
    return topic


def as_choice(value: object, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {quoted(value)}")
    return value
