"""Time `misty.cluster` beside its peers, and measure how it grows with the events.

    python -m benchmarks.clustering [peers] [real] [autoklus] [assignment] [growth] [online]

With no part named, all run but `online`, which times the original FlowSOM and takes minutes. Every
method gets the same float32 events, and is warmed up first. The events are from 8 Gaussians, or for
`real` from the labelled sets in $MISTY_DATA/labelled.
"""

import json
import os
import sys
import tracemalloc
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from flowsom.models import BatchFlowSOMEstimator, FlowSOMEstimator
from sklearn.cluster import KMeans

import misty
from benchmarks.measure import best_seconds, print_table
from misty._clustering.autoklus.method import USUAL_SEEDS, sup_distance_seeds
from misty._numerics.kmeans import lloyd
from misty._numerics.kmeans.nearest import nearest

EVENTS = 1_000_000
CHANNELS = (2, 5, 10, 30, 50)
POPULATIONS = 8
CENTRES = 200
WARM_UP_EVENTS = 20_000
# Copies of a real event differ by this part of the SD near it. Closer copies would form clumps,
# which are clusters of their own. So would many copies, so smaller sets are not drawn up.
JITTER, MOST_COPIES = 0.5, 15
Method = Callable[[np.ndarray], object]
MISTY: dict[str, Method] = {
    "refine=False": lambda X: misty.cluster(X, refine=False),
    "default": lambda X: misty.cluster(X),
}


def gaussians(events: int, channels: int) -> np.ndarray:
    rng = np.random.default_rng(0)
    means = rng.uniform(0, 20, (POPULATIONS, channels)).astype(np.float32)
    X = rng.standard_normal((events, channels), np.float32)
    X += means[rng.integers(POPULATIONS, size=events)]
    return X


def warm_seconds(method: Method, X: np.ndarray, repeats: int = 3) -> float:
    method(X[:WARM_UP_EVENTS])
    return best_seconds(partial(method, X), repeats)


def flowsom(estimator: type, X: np.ndarray) -> object:
    return estimator(n_clusters=POPULATIONS, seed=0).fit_predict(X)


def peers() -> None:
    rows = []
    for channels in CHANNELS:
        X = gaussians(EVENTS, channels)
        ours = {name: warm_seconds(method, X) for name, method in MISTY.items()}
        batch = warm_seconds(partial(flowsom, BatchFlowSOMEstimator), X, repeats=2)
        kmeans = warm_seconds(KMeans(POPULATIONS, random_state=0).fit, X, repeats=2)
        rows.append(
            {"channels": channels, **ours, "batch FlowSOM": batch, "KMeans, told the count": kmeans}
            | {f"FlowSOM ÷ {name}": batch / seconds for name, seconds in ours.items()}
        )
    print_table(f"Seconds to cluster {EVENTS:,} events", rows)


def real() -> None:
    folder = Path(os.environ.get("MISTY_DATA", Path(__file__).parents[2] / "shared"), "labelled")
    sets = {path.parent.name: pooled(path) for path in sorted(folder.glob("*/set.json"))}
    if not sets:
        print(f"\nSkipped the real events: {folder} holds no labelled set. Set MISTY_DATA.")
        return
    large = {name: X for name, X in sets.items() if len(X) * MOST_COPIES >= EVENTS}
    rows = [beside_flowsom(name, grown(X, EVENTS), repeats=1) for name, X in large.items()]
    print_table(f"Seconds for real events, drawn up to {EVENTS:,} with a little noise", rows)
    rows = [beside_flowsom(name, X, repeats=2) for name, X in sets.items()]
    print_table("Seconds for the sets as they are, with each set's samples pooled", rows)


def pooled(about: Path) -> np.ndarray:
    channels = json.loads(about.read_text())["channels"]
    tables = map(pd.read_parquet, sorted(about.parent.glob("*.parquet")))
    return np.ascontiguousarray(pd.concat(table[channels] for table in tables), np.float32)


def grown(X: np.ndarray, events: int) -> np.ndarray:
    """Draw with replacement. Noise parts the copies, but a pile at the lowest value stays."""
    rng = np.random.default_rng(0)
    _, cell = lloyd.lloyd(X, rng.permutation(X)[:CENTRES], stop=0.01, max_passes=10)
    sd = pd.DataFrame(X).groupby(cell).transform("std", ddof=0).to_numpy(np.float32)
    rows = rng.integers(len(X), size=events)
    drawn, noise = (
        X[rows],
        JITTER * sd[rows] * rng.standard_normal((events, X.shape[1]), np.float32),
    )
    return drawn + noise * (drawn > X.min(axis=0))


def beside_flowsom(name: str, X: np.ndarray, repeats: int) -> dict[str, object]:
    ours = {way: warm_seconds(method, X, repeats=2) for way, method in MISTY.items()}
    batch = warm_seconds(partial(flowsom, BatchFlowSOMEstimator), X, repeats)
    ratios = {f"FlowSOM ÷ {way}": batch / seconds for way, seconds in ours.items()}
    size = {"events": len(X), "channels": X.shape[1], "clusters": len(misty.cluster(X).table)}
    return {"set": name, **size, **ours, "batch FlowSOM": batch, **ratios}


def autoklus(channels: int = 30) -> None:
    X, method = gaussians(EVENTS, channels), partial(misty.cluster, method="autoklus")
    ours = warm_seconds(method, X, repeats=2)
    with patch.object(lloyd, "cluster_means", wraps=lloyd.cluster_means) as moves:
        method(X)
    seeds = X[sup_distance_seeds(X, USUAL_SEEDS[1])]
    peer = KMeans(len(seeds), init=seeds, n_init=1, max_iter=moves.call_count, tol=0)
    theirs = warm_seconds(peer.fit, X, repeats=2)
    row = {"centres": len(seeds), "rounds": moves.call_count, "KMeans's rounds": peer.n_iter_}
    print_table(
        f"Seconds for {EVENTS:,} events × {channels} channels, from the same seeds. "
        "AUTOKLUS also picks the seeds, merges, and finds the peaks.",
        [row | {"AUTOKLUS": ours, "KMeans": theirs, "AUTOKLUS ÷ KMeans": ours / theirs}],
    )


def assignment() -> None:
    rows = []
    product = np.empty((EVENTS, CENTRES), np.float32)
    product.fill(0)  # So that BLAS is not charged for the first touch of its 800 MB.
    for channels in CHANNELS:
        X = gaussians(EVENTS, channels)
        centres = X[:CENTRES].copy()
        ours = warm_seconds(partial(nearest, centres=centres), X)
        blas = best_seconds(partial(np.matmul, X, centres.T, out=product))
        rows.append(
            {"channels": channels, "nearest centre": ours, "BLAS": blas, "ratio": ours / blas}
        )
    title = f"Seconds for {EVENTS:,} events and {CENTRES} centres, beside one float32 product"
    print_table(title, rows)


def growth(channels: int = 20) -> None:
    X = gaussians(10 * EVENTS, channels)
    rows = []
    for name, method in MISTY.items():
        parts = [X[: millions * EVENTS] for millions in (1, 3, 10)]
        times = [warm_seconds(method, part, repeats=2) for part in parts]
        rows += [
            {
                "method": name,
                "events": len(part),
                "seconds": seconds,
                "÷ the first": seconds / times[0],
                "peak memory ÷ the matrix": 1 + peak_bytes(method, part) / part.nbytes,
            }
            for part, seconds in zip(parts, times, strict=True)
        ]
    print_table(f"Growth at {channels} channels. Peak memory includes the matrix itself.", rows)


def peak_bytes(method: Method, X: np.ndarray) -> int:
    """Return the most memory that Python, NumPy and numba held at once for one call."""
    tracemalloc.start()
    method(X)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def online() -> None:
    rows = []
    for channels in CHANNELS:
        X = gaussians(EVENTS, channels)
        theirs = warm_seconds(partial(flowsom, FlowSOMEstimator), X, repeats=1)
        ratios = {f"÷ {name}": theirs / warm_seconds(method, X) for name, method in MISTY.items()}
        rows.append({"channels": channels, "online FlowSOM": theirs, **ratios})
    print_table(f"Seconds to cluster {EVENTS:,} events", rows)


PARTS: dict[str, Callable[[], None]] = {
    "peers": peers,
    "real": real,
    "autoklus": autoklus,
    "assignment": assignment,
    "growth": growth,
    "online": online,
}


def main(parts: Sequence[str] = ()) -> None:
    if not set(parts) <= set(PARTS):
        sys.exit(__doc__)
    for name in parts or [part for part in PARTS if part != "online"]:
        PARTS[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
