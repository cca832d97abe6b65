"""Gazebo's side of the relay: a script that passes messages between Gazebo's topics and its own stdin and stdout.

It runs in whichever Python has Gazebo's bindings, so it imports nothing from this package. Its argument is the bridge
configuration as JSON, and each line in or out is the JSON of [the index of an entry, a message]. Without an argument
it only checks for the bindings.
"""

import importlib
import json
import os
import signal
import sys
import threading
from functools import partial
from typing import Any

# Jetty and later, Ionic, and Harmonic. Each talks to the others' servers.
BINDINGS = (("gz.transport", "gz.msgs"), ("gz.transport14", "gz.msgs11"), ("gz.transport13", "gz.msgs10"))
MESSAGES = ("Clock", "Odometry", "Twist")


def load_bindings() -> tuple[Any, dict[str, Any]]:
    """The class of a node, and of each message by its name."""
    for transport, messages in BINDINGS:
        try:
            modules = {name: importlib.import_module(f"{messages}.{name.lower()}_pb2") for name in MESSAGES}
            node = importlib.import_module(transport).Node
        except ImportError:
            continue
        return node, {name: getattr(module, name) for name, module in modules.items()}
    sys.exit(f"{sys.executable} has no bindings for Gazebo")


def relay(entries: list[dict[str, str]]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The relay decides when this ends.
    make_node, kinds = load_bindings()
    json_format = importlib.import_module("google.protobuf.json_format")
    node, writing, publishers = make_node(), threading.Lock(), {}

    def write(index: int, message: Any) -> None:
        line = json.dumps([index, json_format.MessageToDict(message)])
        with writing:
            print(line, flush=True)

    for index, entry in enumerate(entries):
        kind, topic = kinds[entry["gz_type_name"].rpartition(".")[2]], entry["gz_topic_name"]
        if entry["direction"] == "GZ_TO_ROS":
            node.subscribe(kind, topic, partial(write, index))
        else:
            publishers[index] = node.advertise(topic, kind), kind
    for line in sys.stdin:
        index, fields = json.loads(line)
        publisher, kind = publishers[index]
        publisher.publish(json_format.ParseDict(fields, kind()))
    os._exit(0)  # The bindings' threads can hang or crash an orderly exit.


if __name__ == "__main__":
    if len(sys.argv) > 1:
        relay(json.loads(sys.argv[1]))
    else:
        load_bindings()
