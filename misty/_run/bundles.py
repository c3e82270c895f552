"""Which samples are counted in one job. For a small sample, a job costs more than its count."""

from collections.abc import Iterable
from pathlib import Path

from misty._io.study.sheet import Sample

# Either takes about a second to count, which leaves enough jobs for many cores.
_MOST_SAMPLES = 100
_MOST_BYTES = 20_000_000


def bundled(samples: Iterable[Sample], *, singly: bool) -> dict[str, list[str]]:
    """Return the samples' names in order, in runs that each go by their first name."""
    bundles: list[list[str]] = []
    filled = 0
    for sample in sorted(samples, key=lambda each: each.name):
        size = _size(sample.file)
        if (
            singly
            or not bundles
            or len(bundles[-1]) == _MOST_SAMPLES
            or filled + size > _MOST_BYTES
        ):
            bundles.append([])
            filled = 0
        bundles[-1].append(sample.name)
        filled += size
    return {bundle[0]: bundle for bundle in bundles}


def _size(file: Path) -> int:
    try:
        return file.stat().st_size
    except (OSError, ValueError):  # The sample's own job reports that.
        return 0
