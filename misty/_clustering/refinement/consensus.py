"""The groups that several runs agree on."""

import numpy as np

from misty._numerics.linkage import link

# A verdict is the labels that the runs give one row. The commonest verdicts are linked, and a rare
# one, such as a row on a boundary gets, follows the most similar of them.
MOST_VERDICTS = 200
FEWEST_ROWS = 4


def consensus(runs: list[np.ndarray], weights: np.ndarray, agreement: float) -> np.ndarray:
    """Label rows alike where, on average, more than the part `agreement` of the runs does."""
    keys = np.ravel_multi_index(runs, [labels.max() + 1 for labels in runs])
    _, first, verdict, rows = np.unique_all(keys)
    common = np.argsort(-rows, kind="stable")[:MOST_VERDICTS]
    common = common[rows[common] >= min(FEWEST_ROWS, rows.max())]
    votes = np.zeros((len(first), len(common)), np.uint8)
    for labels in runs:
        votes += labels[first, None] == labels[first[common]]
    weight = np.bincount(verdict, weights)[common]
    groups = link(1 - votes[common] / len(runs), weight, within=1 - agreement)
    return groups[votes.argmax(axis=1)][verdict]
