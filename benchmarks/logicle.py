"""The logicle transform beside flowutils: speed on one thread, and the largest difference."""

from functools import partial

import numpy as np
from flowutils.transforms import logicle

from benchmarks.measure import best_seconds, print_table
from misty._channels.transforms.curves import apply_in_place
from misty._records.transforms import Logicle, Transform
from misty._simulate.blood import PANEL, SCATTER, SPILLOVER, simulate_tube

EVENTS = 200_000
SETTINGS = ((262_144, 0.5, 4.5, 0.0), (262_144, 1.0, 4.5, 0.5), (4_194_304, 1.5, 5.6, 0.0))


def main() -> None:
    raw = simulate_tube(EVENTS).events[:, len(SCATTER) : len(SCATTER) + len(PANEL)]
    values = (raw @ np.linalg.inv(SPILLOVER)).astype(np.float32).ravel()
    doubles = values.astype(np.float64)
    rows = []
    for top, width, decades, negative in SETTINGS:
        ours = partial(_transformed, values, Logicle(top, width, decades, negative))
        theirs = partial(logicle, doubles, None, t=top, w=width, m=decades, a=negative)
        difference = np.abs(ours().astype(np.float64) / (decades + negative) - theirs()).max()
        our_time, their_time = best_seconds(ours), best_seconds(theirs)
        rows.append(
            {
                "T, W, M, A": f"{top}, {width:g}, {decades:g}, {negative:g}",
                "Misty (s)": our_time,
                "flowutils (s)": their_time,
                "times faster": their_time / our_time,
                "largest difference (0 to 1 scale)": float(difference),
            }
        )
    print_table(f"Logicle of {len(values):,} compensated values (target: 10 times, 1e-6)", rows)


def _transformed(values: np.ndarray, transform: Transform) -> np.ndarray:
    result = values.copy()  # flowutils returns a new array, so this is timed too.
    apply_in_place(result, transform)
    return result


if __name__ == "__main__":
    main()
