"""Check the keyword arguments of `misty.cluster`. The workflow's schema sets the same limits."""

from math import inf
from numbers import Integral, Real
from typing import Any

import numpy as np

from misty._base.errors import InputError
from misty._base.hints import did_you_mean
from misty._clustering.autoklus.method import MERGE_RULES
from misty._clustering.methods import METHODS, Options

# A bin has 3^D − 1 neighbours: 59,048 at this many axes.
MOST_AXES = 10
# Merging compares every pair of clusters.
MOST_SEEDS = 2000

_CHOICES = {"method": METHODS, "merge": MERGE_RULES}
_WHOLE = {
    "clusters": (1, inf),
    "seed": (0, inf),
    "threads": (1, inf),
    "max_channels": (1, MOST_AXES),
    "max_bins": (2, inf),
    "seeds": (1, MOST_SEEDS),
}
_POSITIVE_UP_TO = {"detail": inf, "stop_percent": 100, "precluster": 1, "within_sd": inf}
_REQUIRED = ("method", "refine", "detail", "seed", "max_channels")


def check_values(**arguments: Any) -> None:
    for name, value in arguments.items():
        if (value is not None or name in _REQUIRED) and (remedy := _remedy(name, value)):
            raise InputError(f"{name}={value!r} is not valid. {remedy}")


def check_combination(options: Options) -> None:
    """Refuse an argument that the chosen method would ignore."""
    if options.autoklus and options.method != "autoklus":
        raise InputError(f"{next(iter(options.autoklus))}= needs method='autoklus'.")
    if "within_sd" in options.autoklus and not options.autoklus.get("merge", "").startswith("mur"):
        raise InputError("within_sd= needs merge='murphy_both' or merge='murphy_either'.")
    refined = options.method == "misty" and options.refine
    if options.detail != 1 and not refined:
        raise InputError("detail= needs method='misty' with refine=True.")
    if options.clusters is not None and not refined and options.method != "autoklus":
        raise InputError("clusters= needs method='misty' with refine=True, or method='autoklus'.")


def _remedy(name: str, value: Any) -> str | None:
    """Return what to pass instead, or None if the value is valid."""
    switch = isinstance(value, bool | np.bool_)
    if name == "refine":
        return None if switch else "Pass True or False."
    if name in _CHOICES:
        known = isinstance(value, str) and value in _CHOICES[name]
        return None if known else did_you_mean(str(value), _CHOICES[name])
    if name in _WHOLE:
        low, high = _WHOLE[name]
        if isinstance(value, Integral) and not switch and low <= int(value) <= high:
            return None
        return f"Pass a whole number from {low} {'up' if high == inf else f'to {high}'}."
    high = _POSITIVE_UP_TO[name]
    if isinstance(value, Real) and not switch and 0 < float(value) <= high and value != inf:
        return None
    return "Pass a number above 0" + ("." if high == inf else f", at most {high}.")
