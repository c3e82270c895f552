"""Split groups in which one marker shows a valley, as a cytometrist reads a histogram.

The refinement asks for populations far apart in all markers together. A subset that differs in one
marker is closer, and often shows only once the samples are pooled.
"""

import numpy as np

from misty._cohort.atlas.agreement import Witnesses
from misty._cohort.summaries.pool import Pool
from misty._numerics.density import untied, usual_spread, valley

# A subset has at least the micro-clusters for a valley test of its own: some 50 events.
_FEWEST_MICROS = 4


def split_subsets(
    pool: Pool, means: np.ndarray, group: np.ndarray, witnesses: Witnesses, detail: float
) -> np.ndarray:
    """Return new groups, from 0, for the pool's micro-clusters."""
    X, weight = pool.X, pool.weight
    # Less detail smooths more, and asks for sides farther apart.
    spreads = [usual_spread(x, weight, group[pool.source]) / min(detail, 1) for x in X.T]
    # A pile at either end of the scale is the instrument's doing, and no peak.
    on_scale = (X.min(axis=0) < X) & (X.max(axis=0) > X)
    columns = [untied(x, weight) for x in X.T]

    def upper_sides(members: np.ndarray) -> list[np.ndarray]:
        """Return the members above each marker's valley, the most even split first."""
        rows, sides = np.flatnonzero(members[pool.source]), []
        for marker, spread in enumerate(spreads):
            usable = rows[on_scale[rows, marker]]
            cut = valley(columns[marker][usable], weight[usable], spread) if len(usable) else None
            if cut is not None:
                above = members & (means[:, marker] > cut)
                sides.append((min(above.sum(), members.sum() - above.sum()), above))
        sides.sort(key=lambda side: -side[0])
        return [above for fewer, above in sides if fewer >= _FEWEST_MICROS]

    untested = list(range(group.max() + 1))
    while untested:
        old, new = untested.pop(), group.max() + 1
        for above in upper_sides(group == old):
            # A ring has a valley in every marker, but the samples know it to be one.
            if not witnesses.deny(trial := np.where(above, new, group), old, new):
                group = trial
                untested += [old, new]
                break
    return group
