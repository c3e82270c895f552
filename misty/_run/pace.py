"""Settings of the process that Snakemake runs in, which keep its own cost for each job low."""

import gc
import sys
from collections.abc import Callable, Collection
from inspect import signature
from typing import Any, TypeVar

from misty._run.resources import is_small, sample_group

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OBJECTS_BETWEEN_COLLECTIONS = 200_000
_FEW_CANDIDATES = 4


def collect_rarely() -> None:
    """The graph of jobs is millions of objects that stay, and each collection visits them again."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def quick(function: _Function) -> _Function:
    """Snakemake works out a function's signature twice for every job, unless it is stored."""
    function.__signature__ = signature(function)  # type: ignore[attr-defined]
    return function


def schedule_locally(settings: Any, sizes: Collection[int]) -> None:
    """Adjust Snakemake's scheduling settings for jobs on this machine, given the samples' sizes."""
    # The rate limiter spares a cluster's scheduler. Here it would only start a chain of timers for
    # each job, whose cost grows with the square of the jobs.
    settings.max_jobs_per_timespan = None
    # Weighing more jobs in a round finishes begun samples sooner, and so frees their scratch files.
    # For small samples that is not worth its cost.
    if settings.subsample and all(map(is_small, sizes)):
        settings.subsample = _FEW_CANDIDATES


def keep_group_whole(workflow: Any, sizes: Collection[int]) -> None:
    """In a cluster job, keep together all that was submitted together.

    The Slurm plugin does not hand `group-components` on. Its job would start a Snakemake and a
    worker for each sample, one after the other, on one of its cores.
    """
    named = {rule.group for rule in workflow.rules if isinstance(rule.group, str)}
    groups = named | set(map(sample_group, sizes))
    workflow.group_settings.group_components = dict.fromkeys(groups, sys.maxsize)
