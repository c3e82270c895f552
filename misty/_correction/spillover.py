"""Find a spillover matrix, check it, and pair its rows with a file's channels."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from misty._base.hints import listed
from misty._base.spelling import plain, unmarked
from misty._channels.kinds import Channel
from misty._channels.matching import surest_matches
from misty._io.fcs.spillover import KEYWORDS, WORST_CONDITION, UnusableMatrixError

_NO_SPILL = 2e-6  # Cytek's placeholder for no matrix has one entry of a millionth.


class Spillover(NamedTuple):
    channels: list[Channel]
    values: np.ndarray  # values[i, j] is the share of channel i's dye that channel j sees.


def is_identity(values: np.ndarray) -> bool:
    """Tell whether no channel spills into another. Some software writes zeros for that."""
    return not _spills(values).any()


def match_matrix(
    names: Sequence[str], values: np.ndarray, channels: Sequence[Channel]
) -> Spillover:
    """Return the matrix over the file's channels, or raise UnusableMatrixError."""
    if not names:
        raise UnusableMatrixError("names no channels")
    if not np.isfinite(values).all():
        raise UnusableMatrixError("has entries that are not finite")
    found = [_find(name, channels) for name in names]
    spills = _spills(values)
    # A channel that spills into no other can be absent without harm.
    absent = [n for n, c, row in zip(names, found, spills, strict=True) if not c and row.any()]
    if absent or not any(found):
        raise UnusableMatrixError(f"names {listed(absent or names)}, which this file lacks")
    rows = {channel: row for row, channel in enumerate(found) if channel}
    if len(rows) < sum(map(bool, found)):
        twice = next(c for c in rows if found.count(c) > 1)
        raise UnusableMatrixError(f"names {twice.name} twice")
    values = values[np.ix_(list(rows.values()), list(rows.values()))]
    if (np.diag(values) <= 0).any() or not np.linalg.cond(values) < WORST_CONDITION:
        raise UnusableMatrixError("is singular, so it has no inverse")
    return Spillover(list(rows), values)


def keyword_of(keywords: Mapping[str, str]) -> str | None:
    return next((key for key in KEYWORDS if keywords.get(key, "").strip()), None)


def _spills(values: np.ndarray) -> np.ndarray:
    return ~(np.abs(values) <= _NO_SPILL) & ~np.eye(len(values), dtype=bool)


def _find(name: str, channels: Sequence[Channel]) -> Channel | None:
    key = plain(name)
    keys = {key, re.sub(r"^x(?=\d)", "", key)}  # R puts an X before a leading digit.
    found = surest_matches(
        channels,
        lambda c: c.name == name,
        lambda c: c.listed_as == name,
        lambda c: plain(c.name) in keys and unmarked(c.name) == c.name,
        lambda c: plain(c.name) in keys,
        lambda c: c.detector in keys and not c.spare,  # Diva leaves off the -A.
        lambda c: plain(c.description) in keys and not c.spare,
        lambda c: name == str(c.number),  # Accuri writes the channels' numbers.
    )
    return found[0] if len(found) == 1 else None
