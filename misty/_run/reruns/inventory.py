"""The list of the results that Misty wrote. It alone says what Misty may replace or delete.

It also holds each result's size, by which a later run knows one that was cut short or edited.
"""

import json
import os
import stat
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._io.atomic import read_json, write_if_changed
from misty._store.paths import STATE
from misty._store.published import DRAFTS, published, withdraw

#: The results of one job, relative to the output folder.
Results = Sequence[str]

# Format 1 kept no inventory. These are all that it wrote.
_FORMAT_1_TABLES = ("samples", "clusters", "populations", "abundance", "expression", "differential")
_FORMAT_1 = [
    *(f"cohort/{table}.{suffix}" for table in _FORMAT_1_TABLES for suffix in ("tsv", "parquet")),
    *(f"cohort/{name}.parquet" for name in ("atlas", "assignments", "cells")),
    *("cohort/report.html", "cohort/populations.js", "cohort/exports/abundance_wide.tsv"),
]


class Inventory:
    def __init__(self, outdir: Path) -> None:
        self._outdir = outdir
        self._path = outdir / STATE / "inventory.json"
        self._running = outdir / STATE / "running"
        #: Each result's size and date when it was last seen, or None if it was absent.
        self._seen: dict[str, list[int] | None] = read_json(self._path)
        self.is_new = not self._seen
        self._was_stopped = self._running.exists()

    def adopt(self, jobs: Iterable[Results], *, format_version: int) -> None:
        """Take over the results of a run whose inventory is lost, or that kept none."""
        names = [name for results in jobs for name in results]
        exports = read_json(self._outdir / STATE / "exports.json")
        if format_version == 1:
            own = {*_FORMAT_1, *exports}
            names = [name for name in names if name in own or name.startswith("samples/")]
        self._seen = dict.fromkeys([*names, *exports])

    def refuse_strangers(self, names: Iterable[str]) -> None:
        """Refuse a run that would write where a file lies that Misty did not write."""
        paths = (self._outdir / name for name in names if name not in self._seen)
        if strangers := [str(path) for path in paths if os.path.lexists(path)]:
            raise InputError(
                f"{listed(strangers, most=3)}: this run would replace what Misty did not write. "
                "Move that away, or choose another output folder."
            )

    def spoilt(self, jobs: Iterable[Results]) -> tuple[list[str], list[str]]:
        """Return the results that have changed, and all of each job that lacks a sound one."""
        changed: list[str] = []
        to_remake: list[str] = []
        for results in jobs:
            names = self._with_published(results)
            faults = {name: fault for name in names if (fault := self._fault(name))}
            changed += [name for name, fault in faults.items() if fault == "changed"]
            if faults:
                to_remake += results
        return changed, to_remake

    def set_aside(self, names: Iterable[str]) -> Path:
        """Move results that the user may have edited out of harm's way. Return where to."""
        folder = self._outdir / STATE / "replaced"
        for name in names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self._outdir / name).replace(folder / name)
        return folder

    def remove(self, names: Iterable[str]) -> None:
        for name in names:
            if name.endswith(DRAFTS):
                withdraw(self._outdir / name)
            elif name in self._seen:
                (self._outdir / name).unlink(missing_ok=True)
            if name in self._seen:
                self._seen[name] = None

    def open(self, jobs: Collection[Results]) -> None:
        """Claim a run's results, and remove those of the cohort that it no longer makes.

        A removed sample keeps its own folder, which no other result can outdate.
        """
        planned = {name for results in jobs for name in self._with_published(results)}
        dropped = [n for n in self._seen if n not in planned and not n.startswith("samples/")]
        self.remove(dropped)
        for name in dropped:
            del self._seen[name]
            with suppress(OSError):  # Only empty folders go.
                os.removedirs((self._outdir / name).parent)
        self._seen = dict.fromkeys(sorted(planned)) | self._seen
        self._running.touch()
        write_if_changed(self._path, json.dumps(self._seen))

    def close(self, jobs: Iterable[Results]) -> None:
        """Note the results as the run has left them."""
        for results in jobs:
            self._seen |= {name: self._look(name) for name in self._with_published(results)}
        write_if_changed(self._path, json.dumps(self._seen))
        self._running.unlink(missing_ok=True)

    def _with_published(self, results: Results) -> list[str]:
        return [*results, *(name for each in results for name in published(self._outdir, each))]

    def _fault(self, name: str) -> str | None:
        before, now = self._seen.get(name), self._look(name)
        if before is None or (now and now[0] == before[0]):
            return None
        if now is None:
            return "missing"
        # A run that was killed could not note what its jobs had written.
        return None if self._was_stopped and now[1] != before[1] else "changed"

    def _look(self, name: str) -> list[int] | None:
        try:
            status = os.stat(f"{self._outdir}/{name}")  # noqa: PTH116 (a Path costs more than this)
        except (FileNotFoundError, NotADirectoryError):
            return None
        return [0 if stat.S_ISDIR(status.st_mode) else status.st_size, status.st_mtime_ns]
