"""Remember what was seen in users' files, so that a run with nothing to do opens none."""

import json
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypeVar
from zlib import crc32

from misty._base.errors import InputError
from misty._base.shipped import PACKAGE
from misty._io.atomic import write_text
from misty._io.digest import hash_file
from misty._io.study.sheet import Sample
from misty._records.record import from_plain, to_plain
from misty._run.reruns.fingerprint import hash_values

# An odd number, of which a few may be unusual without changing a vote.
_SPOKESMEN = 7
_CODE = ("_base", "_channels", "_correction", "_io", "_records", "_run/decisions")

_Seen = TypeVar("_Seen")


class Looks:
    """What was seen in each file, by topic. It holds until the file, or Misty, changes."""

    def __init__(self, store: Path | None = None) -> None:
        self._store = store
        self._stored = _read(store) if store else {}
        self._seen: dict[str, str] = {}  # JSON, by the file's mark and the topic.
        self._marks: dict[Path, str] = {}
        self._decoded: dict[tuple[str, Any], Any] = {}  # Thousands of files share a few.

    def remember(
        self, topic: str, sample: Sample, kind: type[_Seen], look: Callable[[], _Seen]
    ) -> _Seen | None:
        """Return what `look` finds in a sample's file, or None if that cannot be read.

        The topic must name everything else that the finding depends on.
        """
        try:
            key = f"{self._mark(sample.file)} {sample.part or ''} {topic}"
            if key not in self._seen:
                self._seen[key] = self._stored.get(key) or _as_json(look)
        except (OSError, ValueError):  # The sample's own job meets the fault, and reports it.
            return None
        text = self._seen[key]
        if (text, kind) not in self._decoded:
            found = json.loads(text)
            self._decoded[text, kind] = None if found is None else from_plain(found, kind)
        return self._decoded[text, kind]

    def store(self) -> None:
        """Keep the looks of this run for the next."""
        if self._store and self._seen != self._stored:
            keys: dict[str, list[str]] = {}
            for key, text in self._seen.items():
                keys.setdefault(text, []).append(key)
            write_text(self._store, json.dumps({"code": _hash_code(), "keys": keys}))

    def _mark(self, file: Path) -> str:
        if file not in self._marks:
            seen = file.stat()
            times = f"{seen.st_ctime_ns} {seen.st_mtime_ns}"
            self._marks[file] = f"{file.name!a} {seen.st_ino} {seen.st_size} {times}"
        return self._marks[file]


def spokesmen(samples: Sequence[Sample]) -> list[Sample]:
    """Return a few samples to stand for all. Adding or removing another rarely changes them."""
    return sorted(samples, key=lambda s: (crc32(s.name.encode()), s.name))[:_SPOKESMEN]


def _as_json(look: Callable[[], Any]) -> str:
    try:
        return json.dumps(to_plain(look()))
    except InputError:
        return "null"


def _read(store: Path) -> dict[str, str]:
    try:
        stored = json.loads(store.read_bytes())
        if stored["code"] != _hash_code():
            return {}
        return {key: text for text, keys in stored["keys"].items() for key in keys}
    except (OSError, ValueError, KeyError, TypeError):
        return {}


@cache
def _hash_code() -> str:
    files = sorted(file for folder in _CODE for file in (PACKAGE / folder).rglob("*.py"))
    return hash_values([hash_file(file) for file in files])
