"""The one error that bad input raises."""

import difflib
import logging
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the cause in a line or two."""


@contextmanager
def concerning(subject: object) -> Iterator[None]:
    """Start the message of any `InputError` raised inside with `subject`, such as a file's name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from error


def refuse_unknown_keys(given: Iterable[object], known: Collection[str]) -> None:
    for key in given:
        if key not in known:
            nearest = difflib.get_close_matches(str(key).lower(), known, n=1, cutoff=0.5)
            advice = f"did you mean '{nearest[0]}'?" if nearest else f"the keys are {', '.join(known)}"
            raise InputError(f"unknown key {quoted(key)}; {advice}")


def warn_of_unknown_keys(given: Collection[str], known: Collection[str], source: object) -> None:
    """For files that other programs write too, and may add keys of their own to."""
    missing = [key for key in known if key not in given]
    unknown = []
    for key in given:
        if key not in known:
            nearest = difflib.get_close_matches(key.lower(), missing, n=1, cutoff=0.7)
            unknown.append(quoted(key) + (f" (did you mean '{nearest[0]}'?)" if nearest else ""))
    if unknown:
        logging.getLogger(__name__).warning(f"{source}: ignoring {', '.join(unknown[:10])}")


def quoted(value: object) -> str:
    """A user's value, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
