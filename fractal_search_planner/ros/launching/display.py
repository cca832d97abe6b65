"""Doing without windows where there is no display. Gazebo's and RViz's would abort, and take the search along."""

import ctypes
import os
from collections.abc import Mapping

from fractal_search_planner.core.files import as_flag


def without_impossible_windows(options: Mapping[str, str]) -> tuple[dict[str, str], list[str]]:
    """A launch's arguments, changed to open no window if none can open, and what to tell the user of that."""
    headless = as_flag(options.get("headless", True), "headless")
    wants_gazebo = options.get("simulator") == "gazebo" and not headless
    wants_rviz = as_flag(options["rviz"] or not headless, "rviz")
    if not (wants_gazebo or wants_rviz) or not (problem := display_problem()):
        return dict(options), []
    note = f"There is no display ({problem}), so the search runs headless, without a window."
    return {**options, "headless": "true", "rviz": "false"}, [note]


def display_problem() -> str:
    """Why no X window can open, or else nothing. On Wayland, too, both programs draw through X."""
    name = os.environ.get("DISPLAY")
    if not name:
        return "DISPLAY is not set"
    try:
        x11 = ctypes.CDLL("libX11.so.6")
    except OSError:
        return ""  # Gazebo may bring its own.
    x11.XOpenDisplay.restype = ctypes.c_void_p
    connection = x11.XOpenDisplay(os.fsencode(name))
    if not connection:
        return f"DISPLAY is {name}, which cannot be opened"
    x11.XCloseDisplay(ctypes.c_void_p(connection))
    return ""
