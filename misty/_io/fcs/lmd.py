"""Beckman Coulter's LMD files, which hold the same events twice.

The first data set has compensated 10-bit values, and describes the run. The second has the
uncompensated values at full resolution, and little else.
"""

import re
from collections.abc import Mapping

import numpy as np

from misty._io.fcs.keywords import whole_number
from misty._io.fcs.spillover import format_spillover

_DETECTOR = re.compile(r"(?i)FL ?(\d+)(.*)")
_NOT_AREA = re.compile(r"(?i)-[HW]$|peak|tof")
_OF_THE_RUN = ("$CYT", "$DATE", "$BTIM", "$ETIM", "$SMNO", "$FIL")


def is_second_view(first: Mapping[str, str], second: Mapping[str, str]) -> bool:
    """Tell whether two data sets' keywords describe the same events in two forms."""
    same_count = whole_number(first.get("$TOT")) == whole_number(second.get("$TOT"))
    forms = [
        [keywords.get(key) for key in ("$PAR", "$P1B", "$P1R")] for keywords in (first, second)
    ]
    return same_count and forms[0] != forms[1]


def inherited(first: Mapping[str, str], second: Mapping[str, str]) -> dict[str, str]:
    """Return the second data set's keywords, with the markers and the matrix of the first."""
    added = {key: first[key] for key in _OF_THE_RUN if key in first}
    markers = {
        detector: first[f"{prefix}S"]
        for prefix, detector in _detectors(first).items()
        if first.get(f"{prefix}S", "") not in ("", first[f"{prefix}N"])
    }
    names: dict[int, str] = {}
    for prefix, detector in _detectors(second).items():
        if detector in markers:
            added[f"{prefix}S"] = markers[detector]
        if not _NOT_AREA.search(second[f"{prefix}N"]):
            names.setdefault(detector, second[f"{prefix}N"])
    if (matrix := _matrix(first, list(names))) is not None:
        added["$SPILLOVER"] = format_spillover(list(names.values()), matrix)
    return dict(second) | {key: text for key, text in added.items() if not second.get(key)}


def _detectors(keywords: Mapping[str, str]) -> dict[str, int]:
    """Return the number of each fluorescence detector by its keywords' prefix: {'$P3': 1}."""
    return {
        key.removesuffix("N"): int(found[1][:9])
        for key, name in keywords.items()
        if re.fullmatch(r"\$P\d+N", key) and (found := _DETECTOR.fullmatch(name))
    }


def _matrix(keywords: Mapping[str, str], detectors: list[int]) -> np.ndarray | None:
    """Return the spillover in $DFCiTOj: the percent of detector i's dye that j sees."""
    percents = [[keywords.get(f"$DFC{i}TO{j}", "0") for j in detectors] for i in detectors]
    try:
        matrix = np.array([[float(text.replace(",", ".")) for text in row] for row in percents])
    except ValueError:
        return None
    if not matrix.any():
        return None
    np.fill_diagonal(matrix, 100)
    return matrix / 100
