"""Compile a new install's kernels side by side, and say how far that is.

numba compiles one kernel at a time in a process. So each part of the kernels is called on a few
events in a forked helper, which leaves it in the cache for all.
"""

import os
import select
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

import numpy as np
from numba.core import event

from misty._channels.transforms.logicle import Curve
from misty._clustering.mountain.method import MAX_CHANNELS, misty_mountain
from misty._clustering.refinement import valleys
from misty._clustering.refinement.cells import cut_cells
from misty._clustering.refinement.records import WeightedEvents
from misty._clustering.refinement.separation import pair_distances
from misty._clustering.refinement.settings import DEFAULTS
from misty._clustering.refinement.subsets import split_subsets
from misty._clustering.refinement.valley_kernels import deepest, shoulder_depths
from misty._cohort.summaries.summary import summarise
from misty._correction.compensation import compensate
from misty._numerics.mixture.groups import moments_of
from misty._numerics.mixture.moments import Moments
from misty._numerics.mixture.student import assign, fit_mixture
from misty._numerics.threads import limit_threads, thread_count
from misty._quality.kernels import best_stretches, count_above
from misty._run.console import say


class NotCompiled(BaseException):
    """A kernel is not in the cache. No step may take that for a fault of its sample."""


@contextmanager
def only_cached() -> Iterator[None]:
    """Raise NotCompiled inside the block, instead of compiling a kernel."""
    with event.install_listener("numba:compile", _Refusal()):
        yield


class _Refusal(event.Listener):
    def on_start(self, compiling: event.Event) -> None:
        if compiling.data["dispatcher"].py_func.__module__.startswith("misty"):
            raise NotCompiled

    def on_end(self, compiling: event.Event) -> None:
        pass


def compile_kernels(lifeline: int) -> None:
    """Cache the kernels of a default run. The helpers end early if `lifeline` can be read."""
    say("Compiling the kernels, once for each install.")
    tickets, issued = os.pipe()
    os.write(issued, bytes(range(len(_PARTS))))
    os.close(issued)
    finished, reports = os.pipe()
    helpers = []
    with suppress(OSError):  # What no helper does is compiled when it is first called.
        for _ in range(min(thread_count(), len(_PARTS))):
            helpers.append(os.fork() or _help(tickets, reports, lifeline))
    os.close(tickets)
    os.close(reports)
    with os.fdopen(finished, "rb", buffering=0) as done:
        for count, ticket in enumerate(iter(lambda: done.read(1), b""), 1):
            say(f"{count} of {len(_PARTS)} parts compiled: {list(_PARTS)[ticket[0]]}")
    for helper in helpers:
        with suppress(ChildProcessError):
            os.waitpid(helper, 0)


def _help(tickets: int, reports: int, lifeline: int) -> NoReturn:
    def end_with_the_lifeline() -> None:
        select.select([lifeline], [], [])
        os._exit(1)

    try:
        threading.Thread(target=end_with_the_lifeline, daemon=True).start()
        while ticket := os.read(tickets, 1):
            X = np.random.default_rng(0).random((100, MAX_CHANNELS + 1), np.float32)
            with limit_threads(1):
                list(_PARTS.values())[ticket[0]](X, np.arange(len(X), dtype=np.int32) % 2)
            os.write(reports, ticket)
    finally:
        os._exit(0)


def _valley_test(X: np.ndarray, labels: np.ndarray) -> None:
    valleys.merge_each(valleys.Groups.of(X, labels, np.ones(len(X))), [0, 2], DEFAULTS.rules)


def _valley_tools(X: np.ndarray, _labels: np.ndarray) -> None:
    channels = X.shape[1]
    moments = Moments(
        np.ones(2, np.intp), np.ones(2), np.eye(2, channels), np.zeros((2, channels, channels))
    )
    pair_distances(moments, np.ones(channels), DEFAULTS.rules)
    deepest(np.zeros(1), 0.0, 0.0)
    shoulder_depths(1, DEFAULTS.rules.tail, valleys.room_for_profile(1))


def _groups(X: np.ndarray, labels: np.ndarray) -> None:
    events = WeightedEvents(X, np.ones(len(X)), labels)
    moments = moments_of(X, events.weights, labels)
    channels = valleys.survey_channels(X, events.weights, DEFAULTS.rules)
    split_subsets(events, labels, np.arange(2), channels, DEFAULTS.rules)
    assign(X, fit_mixture(moments, channels.floor, DEFAULTS.freedom, np.arange(2)))


def _k_means(X: np.ndarray, labels: np.ndarray) -> None:
    cut_cells(WeightedEvents(X, np.ones(len(X)), labels), 2, np.random.default_rng(0))
    summarise(X, X, labels, seed=0)


def _preparation(X: np.ndarray, _labels: np.ndarray) -> None:
    values = X.T.copy()
    compensate(values, range(len(values)), np.eye(len(values)))
    Curve(1.0).move(values[0], 1.0, 0.0)
    best_stretches(count_above(values[0], values[1], 10), 1.0)


# The valley test takes longest. It starts first, and finds its tools made when it needs them.
_PARTS: dict[str, Callable[[np.ndarray, np.ndarray], object]] = {
    "the valley test": _valley_test,
    "distances and dips": _valley_tools,
    "Misty Mountain": lambda X, _labels: misty_mountain(X),
    "k-means": _k_means,
    "densities": _groups,
    "transforms and quality checks": _preparation,
}
