"""Time `misty.cluster` beside its peers, and measure how it grows with the events.

    python -m benchmarks.clustering [peers] [assignment] [growth] [online]

With no part named, all four run. `online` times the original FlowSOM, once, and takes longest.
Every method gets the same float32 events from 8 Gaussians, and is warmed up first.
"""

import sys
import tracemalloc
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from flowsom.models import BatchFlowSOMEstimator, FlowSOMEstimator
from sklearn.cluster import KMeans

import misty
from benchmarks.measure import best_seconds, print_table
from misty._numerics.kmeans.nearest import nearest

EVENTS = 1_000_000
CHANNELS = (2, 5, 10, 30)
POPULATIONS = 8
CENTRES = 200
WARM_UP_EVENTS = 20_000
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
            | {f"batch FlowSOM ÷ {name}": batch / seconds for name, seconds in ours.items()}
        )
    print_table(f"Seconds to cluster {EVENTS:,} events", rows)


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
    "assignment": assignment,
    "growth": growth,
    "online": online,
}


def main(parts: Sequence[str] = ()) -> None:
    if not set(parts) <= set(PARTS):
        sys.exit(__doc__)
    for name in parts or PARTS:
        PARTS[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
