"""Barcoded files: each holds a sample for every barcode of the key."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from misty._base.spelling import name_key
from misty._io.study.barcode_key import read_barcode_key
from misty._io.study.sheet import Sample


def split_pools(config: Mapping[str, Any], samples: Sequence[Sample]) -> list[Sample]:
    """Return the samples, with each pooled file in place of a sample for each of its barcodes.

    A row of the sheet that has a `barcode` is such a sample already.
    """
    if "barcodes" not in config:
        return list(samples)
    key = read_barcode_key(Path(config["barcodes"]))
    parts = []
    for sample in samples:
        if sample.role != "sample" or sample.column("barcode"):
            parts.append(sample)
            continue
        columns = {
            name: text for name, text in sample.columns.items() if name_key(name) != "barcode"
        }
        parts += [
            sample._replace(name=f"{sample.name}_{code}", columns=columns | {"barcode": code})
            for code in key.names
        ]
    return sorted(parts, key=lambda sample: sample.name)
