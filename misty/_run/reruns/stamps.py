"""Stamps: the small files that hold a job's settings, and whose dates tell Snakemake what to rerun.

A stamp gets a new date only when its key changes. The key is a hash of the step's code, its
settings and the content of the users' files that it reads. So what reruns is decided by the output
folder alone, and users' text reaches a job without passing through a shell.
"""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from misty._io.atomic import atomic, read_json
from misty._io.digest import hash_file
from misty._records.record import Frozen, to_plain
from misty._run.reruns.fingerprint import hash_code, hash_values

Stored = dict[str, Any]


@dataclass(frozen=True)
class Stamp:
    step: str
    settings: Any
    #: The settings with only the names of files, so that a study can be moved.
    decisive: Any
    #: Users' files that the job reads itself.
    reads: list[Path]

    @classmethod
    def of(cls, step: str, settings: Frozen | None) -> "Stamp":
        reads: list[Path] = []

        def name_only(path: Path) -> str:
            reads.append(path)
            return path.name

        decisive = msgspec.to_builtins(settings, enc_hook=name_only, str_keys=True)
        return cls(step, to_plain(settings) if reads else decisive, decisive, reads)


@dataclass(frozen=True)
class Comparison:
    """A stamp as it is stored, and as it should be."""

    path: Path
    stored: Stored
    wanted: Stored

    @property
    def is_stale(self) -> bool:
        return self.stored.get("key") != self.wanted["key"]

    def store(self) -> None:
        text = json.dumps(self.wanted)
        if json.dumps(self.stored) == text:
            return
        with atomic(self.path) as partial:
            partial.write_text(text)
            if not self.is_stale:
                before = self.path.stat()
                os.utime(partial, ns=(before.st_atime_ns, before.st_mtime_ns))


def compare(stamps: dict[Path, Stamp]) -> list[Comparison]:
    stored = {path: read_json(path) for path in stamps}
    known = {
        name: seen for record in stored.values() for name, seen in record.get("files", {}).items()
    }
    files = {str(file): file for stamp in stamps.values() for file in stamp.reads}
    with ThreadPoolExecutor(min(8, os.cpu_count() or 1)) as pool:
        looks = pool.map(lambda name: _look(files[name], known.get(name, {})), files)
        seen = dict(zip(files, looks, strict=True))
    return [Comparison(path, stored[path], _record(stamp, seen)) for path, stamp in stamps.items()]


def _record(stamp: Stamp, seen: dict[str, Stored]) -> Stored:
    files = {str(file): seen[str(file)] for file in stamp.reads}
    contents = [file["sha256"] or file["fault"] for file in files.values()]
    key = hash_values(hash_code(stamp.step), stamp.decisive, contents)
    return {"key": key, "settings": stamp.settings, "files": files}


def _look(path: Path, before: Stored) -> Stored:
    """Hash a file, unless it has not been written since the last look. No one can set a ctime."""
    try:
        status = path.stat()
        mark = [status.st_ino, status.st_ctime_ns, status.st_mtime_ns, status.st_size]
        if before.get("mark") == mark:
            return before
        if not path.is_file():
            return {"bytes": 0, "sha256": None, "fault": "not a file"}
        return {"bytes": status.st_size, "sha256": hash_file(path), "mark": mark}
    except (OSError, ValueError) as error:  # The job meets the same fault, and reports it.
        return {"bytes": 0, "sha256": None, "fault": str(error)}
