"""Find the few limits on markers that pick out a population best, as a sorter would gate it."""

from typing import NamedTuple

import numpy as np

MOST_MARKERS = 6  # Three plots.
_BINS = 128
_LEAST_GAIN = 0.005  # In F1, for one more marker.
_ROUNDS = 3  # Of moving every limit in turn, after a marker is added.


class MarkerRange(NamedTuple):
    """low < x ≤ high, with None for an open end."""

    marker: int
    low: float | None
    high: float | None


class RangeSearch:
    """Weighted events (events, markers). A marker with NaN in any of them is never used."""

    def __init__(self, X: np.ndarray, weights: np.ndarray) -> None:
        self.weights = weights
        self.markers = np.flatnonzero(np.isfinite(X).all(axis=0)).tolist()
        low, high = np.quantile(np.nan_to_num(X), [0.001, 0.999], axis=0)
        self.edges = np.linspace(low, high, _BINS - 1).T
        self.bins = [
            np.searchsorted(own, x).astype(np.uint8) for own, x in zip(self.edges, X.T, strict=True)
        ]

    def ranges_for(self, wanted: np.ndarray) -> list[MarkerRange]:
        """Return the ranges, most telling first, whose events best match the mask `wanted`."""
        spans: dict[int, tuple[int, int]] = {}
        score = 0.0
        while len(spans) < min(MOST_MARKERS, len(self.markers)):
            rows = self._passing(spans)
            options = {m: self._best(m, rows, wanted) for m in self.markers if m not in spans}
            marker = max(options, key=lambda m: options[m][0])
            if spans and options[marker][0] < score + _LEAST_GAIN:
                break
            score, spans[marker] = options[marker]
            for marker in [*spans] * _ROUNDS:
                others = {m: span for m, span in spans.items() if m != marker}
                score, spans[marker] = self._best(marker, self._passing(others), wanted)
        return [
            MarkerRange(
                marker,
                float(self.edges[marker, first - 1]) if first else None,
                float(self.edges[marker, last]) if last < _BINS - 1 else None,
            )
            for marker, (first, last) in spans.items()
            if (first, last) != (0, _BINS - 1)
        ]

    def _passing(self, spans: dict[int, tuple[int, int]]) -> np.ndarray:
        inside = np.ones(len(self.weights), bool)
        for marker, (first, last) in spans.items():
            inside &= (self.bins[marker] >= first) & (self.bins[marker] <= last)
        return np.flatnonzero(inside)

    def _best(
        self, marker: int, rows: np.ndarray, wanted: np.ndarray
    ) -> tuple[float, tuple[int, int]]:
        """Return the highest F1 among these rows, and the first and last bin that give it."""
        bins, weights = self.bins[marker][rows], self.weights[rows]
        hits = np.cumsum([0, *np.bincount(bins, weights * wanted[rows], _BINS)])
        every = np.cumsum([0, *np.bincount(bins, weights, _BINS)])
        held = np.maximum(every[1:] - every[:-1, None], 0)
        scores = np.triu(2 * (hits[1:] - hits[:-1, None]) / (held + self.weights @ wanted))
        # A side stays open unless closing it helps, and a limit goes in the middle of a gap.
        best = scores.max()
        first, last = np.unravel_index(scores.argmax(), scores.shape)
        firsts = np.flatnonzero(scores[:, last] >= best - 1e-9)
        first = 0 if scores[0, last] > best - _LEAST_GAIN / 5 else firsts[len(firsts) // 2]
        lasts = np.flatnonzero(scores[first] >= scores[first].max() - 1e-9)
        last = _BINS - 1 if scores[first, -1] > best - _LEAST_GAIN / 5 else lasts[len(lasts) // 2]
        return float(scores[first, last]), (int(first), int(last))
