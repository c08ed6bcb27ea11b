"""Helpers for error messages: quoting what the user wrote, and suggesting what they meant."""

import difflib
from collections.abc import Iterable, Mapping

_LONGEST_QUOTE = 60


def quoted(value: object) -> str:
    """What the user gave, short and safe to print."""
    if isinstance(value, Mapping):
        return "a mapping"
    if isinstance(value, list | tuple):
        return "a list"
    if value is None or value == "":
        return "nothing"
    text = str(value)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice of which `word` is most likely a misspelling."""
    matches = difflib.get_close_matches(word[:_LONGEST_QUOTE].lower(), list(choices), n=1)
    return matches[0] if matches else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A "did you mean" if a choice is close, then all the choices."""
    choices = list(choices)
    match = closest(word, choices)
    listing = ", ".join(choices)
    return f"did you mean '{match}'? Choose from {listing}" if match else f"choose from {listing}"
