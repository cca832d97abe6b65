"""Writing a command's files, all or none."""

import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path

from fractal_search_planner.core.files import replacing


def write_outputs(writers: Mapping[Path | None, Callable[[Path], object]]) -> None:
    """Run each writer whose path is given. If one fails, every existing file stays as it was.

    Drawing is slow, so it is done elsewhere, and a kill in that time leaves nothing in the user's folders.
    """
    with tempfile.TemporaryDirectory(prefix="fractal-search-") as scratch, ExitStack() as drafts:
        finished = {}
        for number, (path, write) in enumerate(writers.items()):
            if path is not None:
                finished[path] = Path(scratch, f"{number}{path.suffix}")
                write(finished[path])
        for path, file in finished.items():
            drafts.enter_context(replacing(path)).write_bytes(file.read_bytes())
