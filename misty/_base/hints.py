"""Wording for messages about a name that matches nothing."""

from collections.abc import Iterable
from difflib import get_close_matches


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the closest known name, or else lists the known ones."""
    spelled = {option.casefold(): option for option in known}
    if close := get_close_matches(name.casefold(), spelled, n=1):
        return f"Did you mean {spelled[close[0]]!r}?"
    return f"Choose from: {listed(spelled.values(), most=30)}."


def listed(names: Iterable[str], most: int = 5) -> str:
    """Join names with commas, and count those past the first few."""
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
