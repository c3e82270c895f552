"""Results whose names are known only once they are made, such as figures.

Snakemake empties a folder that is a rule's output, with whatever the user saved there. So the rule
owns a hidden folder, and its files are copied out into the folder around it.
"""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from misty._base.errors import InputError
from misty._io.atomic import atomic, write_text

#: The name of the folder that the rule owns.
DRAFTS = ".drafts"

_LISTING = ".written-by-misty"
# In format 1 the rule owned the whole folder, in which Snakemake left this mark.
_FORMAT_1_MARK = ".snakemake_timestamp"
_FORMAT_1 = ("heatmap.svg", "abundance.svg", "map.svg", "differences-*.svg")


@contextmanager
def publishing(folders: Sequence[Path]) -> Iterator[None]:
    """Give the block empty folders of drafts, and publish what it leaves in them."""
    for drafts in folders:
        shutil.rmtree(drafts, ignore_errors=True)
        drafts.mkdir(parents=True)
    yield
    for drafts in folders:
        _publish(drafts)


def withdraw(drafts: Path) -> None:
    """Remove drafts and their copies."""
    shutil.rmtree(drafts, ignore_errors=True)
    for name in _written(drafts.parent):
        (drafts.parent / name).unlink(missing_ok=True)
    for name in (_LISTING, _FORMAT_1_MARK):
        (drafts.parent / name).unlink(missing_ok=True)


def published(outdir: Path, result: str) -> list[str]:
    """Return the copies of a result's drafts, if it has any. All are relative to `outdir`."""
    if not result.endswith(DRAFTS):
        return []
    folder = result.removesuffix(DRAFTS)
    return [folder + name for name in _written(outdir / folder)]


def _publish(drafts: Path) -> None:
    """Copy the drafts out, and remove earlier copies that are no longer among them."""
    folder = drafts.parent
    names = sorted(path.name for path in drafts.iterdir() if not path.name.startswith("."))
    earlier = _written(folder)
    for name in names:
        if name not in earlier and (folder / name).exists():
            raise InputError(
                f"{folder / name}: this run would replace what Misty did not write. Move that away."
            )
    write_text(folder / _LISTING, "\n".join(sorted({*earlier, *names})))
    for name in names:
        with atomic(folder / name) as partial:
            shutil.copyfile(drafts / name, partial)
    for name in {*earlier, _FORMAT_1_MARK} - set(names):
        (folder / name).unlink(missing_ok=True)
    write_text(folder / _LISTING, "\n".join(names))


def _written(folder: Path) -> list[str]:
    if (folder / _LISTING).exists():
        return (folder / _LISTING).read_text(encoding="utf-8").splitlines()
    if (folder / _FORMAT_1_MARK).exists():
        return [path.name for pattern in _FORMAT_1 for path in folder.glob(pattern)]
    return []
