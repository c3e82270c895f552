"""The last lines of a run: warnings, failures and where the report is."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from misty._base.hints import listed
from misty._records.tables import CohortWarnings
from misty._run.console import say
from misty._store.paths import panel_folders, path_of

_MOST_LINES = 15
_CTRL_C = "KeyboardInterrupt"  # In a job that was just starting.


def announce_results(outdir: Path) -> int:
    """List what needs attention, and return how many samples failed."""
    from misty._store.fits import fit_warnings
    from misty._store.parquet import read_record, read_table  # Not sooner: Arrow is large.

    _list("warning", fit_warnings(outdir), "see the report")
    counts: Counter[str] = Counter()
    for folder in panel_folders(outdir):
        table = path_of(folder, "samples")
        samples, more = read_table(table).to_pylist(), f"see {table.with_suffix('.tsv')}"
        counts.update(row["status"] for row in samples)
        _list("warning", _by_message(samples, "warning"), more)
        where = "" if folder == outdir else f"panel {folder.name}: "
        for name in ("samples", "differential"):
            for warning in read_record(path_of(folder, name), CohortWarnings).warnings:
                say(f"warning: {where}{warning}")
        _list("failed", _by_message(samples, "failed"), more)
    tally = f"{counts['ok']} ok, {counts['warning']} with warnings, {counts['failed']} failed"
    say(f"Samples: {tally}. Report: {path_of(outdir, 'cohort_page')}")
    return counts["failed"]


def announce_errors(logs: Iterable[Path]) -> None:
    """Give the last line of each unfinished job's log, where that tells of a fault."""
    errors = []
    for log in logs:
        lines = log.read_text(errors="replace").strip().splitlines() if log.is_file() else []
        if lines and lines[-1].startswith("error: "):
            errors.append(lines[-1].removeprefix("error: "))
        elif any(line.startswith("Traceback") for line in lines) and lines[-1] != _CTRL_C:
            errors.append(f"{lines[-1]} (see {log.absolute()})")
    _list("error", list(dict.fromkeys(errors)), "see the jobs' logs")
    say("The run did not finish. What is done is kept, and the same command goes on from there.")


def _by_message(samples: list[dict[str, Any]], status: str) -> list[str]:
    names: dict[str, list[str]] = {}
    for row in samples:
        if row["status"] == status:
            names.setdefault(row["message"], []).append(row["sample"])
    return [f"{listed(sharing, most=8)}: {message}" for message, sharing in names.items()]


def _list(kind: str, lines: list[str], where: str) -> None:
    for line in lines[:_MOST_LINES]:
        say(f"{kind}: {line}")
    if len(lines) > _MOST_LINES:
        say(f"{kind}: and {len(lines) - _MOST_LINES} more; {where}")
