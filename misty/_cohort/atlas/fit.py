"""Find a cohort's groups: refine a pooled draw, and check the result against the samples."""

from collections.abc import Sequence

import numpy as np

from misty._clustering.refinement.refine import refine
from misty._clustering.refinement.settings import DEFAULTS
from misty._cohort.atlas.agreement import Witnesses
from misty._cohort.atlas.mapping import AtlasGroups, overlap, scaled
from misty._cohort.atlas.strays import adopt_strays
from misty._cohort.atlas.subsets import split_recurring
from misty._cohort.summaries.micros import Outline
from misty._cohort.summaries.pool import Pool, Reader, gather, pool_events, without_copies
from misty._numerics.mixture.groups import moments_of, without_gaps
from misty._numerics.outliers import within_reach
from misty._numerics.units import unit_scales

# All the micro-clusters of a dozen samples, and 60,000 events. Time and memory stop growing here.
POOLED_MICROS = 5_000
# Among more samples, shifts blur into one broad population and make no valleys.
_MANY_SAMPLES = 100
# Next to nothing, even times the square of the largest float32. Yet a group of outliers has a mean.
_WEIGHTLESS = 1e-100
# Samples differ by more than counting noise, so a pooled valley needs more standard errors.
_POOLED = DEFAULTS._replace(rules=DEFAULTS.rules._replace(errors=2.0))


def fit_groups(
    outlines: Sequence[Outline], read: Reader, *, detail: float, clusters: int | None, seed: int
) -> AtlasGroups:
    """Return the groups. Those of a lone sample are its clusters."""
    # In a large cohort, the pool seldom takes the same events from two copies of a file.
    drawn = without_copies(outlines) if len(outlines) <= _MANY_SAMPLES else range(len(outlines))
    strata = [
        np.zeros(len(outlines[i].micro) * (i in drawn), np.uint8) for i in range(len(outlines))
    ]
    pool = pool_events(outlines, read, strata, micros=POOLED_MICROS, seed=seed)
    scales = unit_scales(pool.X[:, : outlines[0].mean.shape[1]])
    pool = pool._replace(X=scaled(pool.X, scales), weight=_balanced(pool, outlines))
    prototypes = scaled(gather([outline.mean for outline in outlines], pool), scales)
    if len(drawn) == 1:
        group = without_gaps(outlines[0].owner[pool.micro])
    else:
        group = _refined(pool, detail, clusters, seed)
    if len(drawn) > 1 and not clusters:
        distinct = [outlines[i] for i in drawn[:_MANY_SAMPLES]]
        weight = np.bincount(pool.source, pool.weight)
        group = split_recurring(prototypes, weight, group, distinct, scales)
        witnesses = Witnesses(outlines[:_MANY_SAMPLES], prototypes, scales)
        while pair := witnesses.same_pair(group, *_moments(pool, group)):
            group = without_gaps(np.where(group == pair[1], pair[0], group))
    centres, covariance = _moments(pool, group)
    groups = AtlasGroups(scales, prototypes, group + 1, covariance)
    return groups if clusters else adopt_strays(groups, centres, outlines, pool)


def _balanced(pool: Pool, outlines: Sequence[Outline]) -> np.ndarray:
    """Return weights by which no sample counts for more than the median one."""
    sizes = np.array([outline.events.sum() for outline in outlines])
    return pool.weight * np.minimum(1, np.median(sizes) / sizes)[pool.sample][pool.source]


def _refined(pool: Pool, detail: float, clusters: int | None, seed: int) -> np.ndarray:
    """Give each micro-cluster the group, from 0, that most of its drawn events are put in."""
    no_basins = np.zeros(len(pool.X), np.int32)
    found = refine(
        pool.X,
        no_basins,
        weights=pool.weight,
        detail=detail,
        clusters=clusters,
        seed=seed,
        settings=_POOLED,
    )
    return without_gaps(overlap(pool.source, found.labels, pool.weight).argmax(axis=1))


def _moments(pool: Pool, group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each group's centre and covariance, which a few huge values must not decide."""
    weight = pool.weight * np.where(within_reach(pool.X), 1, _WEIGHTLESS)
    moments = moments_of(pool.X, weight, group[pool.source])
    # A few events show no spread in most directions, so the usual variances fill in for them.
    usual = np.diag(np.average(moments.covariance, axis=0, weights=moments.weight).diagonal())
    trust = (moments.rows / (moments.rows + len(usual)))[:, None, None]
    return moments.mean, trust * moments.covariance + (1 - trust) * usual
