"""Raw files with known answers: single stains, spectra, beads, barcodes and metals."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from misty._io.fcs.write import write_fcs

TOP = 262_144
EQ_BEADS = ("Ce140Di", "Eu151Di", "Eu153Di", "Ho165Di", "Lu175Di")

_NOISE = 25
_BRIGHT = 20_000


def spectra(dyes: int, detectors: int) -> np.ndarray:
    """Return (dyes, detectors) of evenly spaced peaks of height 1, with a tail to the red."""
    away = np.arange(detectors) - np.linspace(0, detectors - 1, dyes).round()[:, None]
    return np.exp(np.where(away < 0, 2.5 * away, -away))


def amounts(events: int, positive: np.ndarray, seed: int, bright: float = _BRIGHT) -> np.ndarray:
    """Return (events, dyes), in which each dye is on the given share of the events."""
    rng = np.random.default_rng(seed)
    on = rng.random((events, len(positive))) < positive
    return on * rng.lognormal(np.log(bright), 0.3, on.shape)


def write_tube(
    path: Path,
    light: np.ndarray,
    detectors: list[str],
    *,
    markers: list[str] | None = None,
    keywords: Mapping[str, str] | None = None,
    seed: int = 0,
) -> None:
    """Write (events, detectors) light as a cytometer sees it: with scatter, noise and a top."""
    rng = np.random.default_rng(seed)
    noise = np.sqrt(_NOISE**2 + light) * rng.standard_normal(light.shape, np.float32)
    scatter = rng.normal((80_000, 30_000), (8_000, 4_000), (len(light), 2))
    names = [*detectors, "FSC-A", "SSC-A"]
    write_fcs(
        path,
        np.hstack([light + noise, scatter], dtype=np.float32).clip(max=TOP - 1),
        names,
        markers=markers and [*markers, "", ""],
        ranges=[TOP] * len(names),
        keywords=keywords,
    )


def write_counts(path: Path, ions: Mapping[str, np.ndarray], seed: int = 0) -> None:
    """Write a mass cytometer's file, from the mean count of each event in each channel."""
    rng = np.random.default_rng(seed)
    counts = [rng.poisson(mean).astype(np.float32) for mean in ions.values()]
    time = np.arange(len(counts[0]), dtype=np.float32)
    write_fcs(path, np.column_stack([time, *counts]), ["Time", *ions], keywords={"$CYT": "Helios"})
