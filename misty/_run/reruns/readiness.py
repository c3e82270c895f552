"""Put an output folder into a state from which Snakemake's dates give the right reruns."""

import atexit
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from misty._base.hints import listed
from misty._run import outfolder
from misty._run.console import say
from misty._run.reruns.dates import bring_dates_back, latest_date
from misty._run.reruns.inventory import Inventory, Results
from misty._run.reruns.stamps import Comparison
from misty._store.paths import BROKE, STATE
from misty._store.published import DRAFTS


def ready_for_run(outdir: Path, jobs: Sequence[Results], stamps: Sequence[Comparison]) -> None:
    """Remove what has to be made again, and renew the stamps that have changed."""
    inventory = _checked_inventory(outdir, jobs)
    outfolder.clear_partial_files(outdir)
    changed, to_remake = inventory.spoilt(jobs)
    if changed:
        folder = inventory.set_aside(changed)
        say(f"warning: {listed(changed)}: damaged or edited, so made again. See {folder}.")
    inventory.remove(to_remake)
    for mark in list(outdir.glob(f"samples/*/{BROKE}")):
        sample = f"samples/{mark.parent.name}/"
        inventory.remove(name for results in jobs for name in results if name.startswith(sample))
        mark.unlink()
    inventory.open(jobs)
    atexit.register(_close, inventory, jobs)
    bring_dates_back(_dated_files(outdir, jobs, stamps), clock=outdir / STATE / "running")
    for stamp in stamps:
        stamp.store()


def ready_for_dry_run(
    outdir: Path, jobs: Sequence[Results], stamps: Sequence[Comparison], scratch: Path
) -> dict[str, str]:
    """Return a new file in `scratch` to stand in for each stamp that a run would renew."""
    changed, _ = _checked_inventory(outdir, jobs).spoilt(jobs)
    if changed:
        say(f"warning: {listed(changed)}: damaged or edited, so a run would make that again too.")
    stale = [stamp.path for stamp in stamps if stamp.is_stale]
    stand_ins = {path: scratch / path.relative_to(outdir / STATE) for path in stale}
    date = max(time.time(), latest_date(_dated_files(outdir, jobs, stamps)) + 1) if stale else 0
    for stand_in in stand_ins.values():
        stand_in.parent.mkdir(parents=True, exist_ok=True)
        stand_in.touch()
        os.utime(stand_in, (date, date))
    return {str(path): str(stand_in) for path, stand_in in stand_ins.items()}


def _checked_inventory(outdir: Path, jobs: Sequence[Results]) -> Inventory:
    inventory = Inventory(outdir.absolute())  # It is closed after Snakemake has left the folder.
    if inventory.is_new and (version := outfolder.earlier_format(outdir)):
        inventory.adopt(jobs, format_version=version)
    inventory.refuse_strangers(name for results in jobs for name in results)
    return inventory


def _close(inventory: Inventory, jobs: Sequence[Results]) -> None:
    with suppress(OSError):  # On a full disk, the next run goes on as after a kill.
        inventory.close(jobs)


def _dated_files(outdir: Path, jobs: Sequence[Results], stamps: Sequence[Comparison]) -> list[str]:
    results = [f"{outdir}/{name}" for results in jobs for name in results]
    # Snakemake takes a folder's date from a mark inside it.
    marks = [f"{path}/.snakemake_timestamp" for path in results if path.endswith(DRAFTS)]
    return [*results, *marks, *(str(stamp.path) for stamp in stamps)]
