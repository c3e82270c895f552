"""Check the keyword arguments of `misty.cluster`. Their limits are the config's."""

from functools import cache
from math import inf
from numbers import Integral, Real
from typing import Any

import numpy as np
import yaml

from misty._base.errors import InputError
from misty._base.hints import did_you_mean
from misty._base.shipped import WORKFLOW
from misty._records.clustering import ClusterSettings

_THREADS = {"type": "integer", "minimum": 1}
_REQUIRED = ("method", "refine", "detail", "seed", "max_channels")


def check_values(**arguments: Any) -> None:
    for name, value in arguments.items():
        if (value is not None or name in _REQUIRED) and (remedy := _remedy(name, value)):
            raise InputError(f"{name}={value!r} is not valid. {remedy}")


def check_combination(options: ClusterSettings, given: list[str]) -> None:
    """Refuse an argument that the chosen method would ignore. `given` are AUTOKLUS's."""
    if given and options.method != "autoklus":
        raise InputError(f"{given[0]}= needs method='autoklus'.")
    if "within_sd" in given and not options.autoklus.merge.startswith("murphy"):
        raise InputError("within_sd= needs merge='murphy_both' or merge='murphy_either'.")
    refined = options.method == "misty" and options.refine
    if options.detail != 1 and not refined:
        raise InputError("detail= needs method='misty' with refine=True.")
    if options.clusters is not None and not refined and options.method != "autoklus":
        raise InputError("clusters= needs method='misty' with refine=True, or method='autoklus'.")


def _remedy(name: str, value: Any) -> str | None:
    """Return what to pass instead, or None if the value is valid."""
    rule, switch = _rules()[name], isinstance(value, bool | np.bool_)
    if rule.get("type") == "boolean":
        return None if switch else "Pass True or False."
    if "enum" in rule:
        known = isinstance(value, str) and value in rule["enum"]
        return None if known else did_you_mean(str(value), rule["enum"])
    high = rule.get("maximum", inf)
    if rule["type"] == "integer":
        low = rule["minimum"]
        if isinstance(value, Integral) and not switch and low <= int(value) <= high:
            return None
        return f"Pass a whole number from {low} {'up' if high == inf else f'to {high}'}."
    if isinstance(value, Real) and not switch and 0 < float(value) <= high and value != inf:
        return None
    return "Pass a number above 0" + ("." if high == inf else f", at most {high}.")


@cache
def _rules() -> dict[str, dict[str, Any]]:
    """Return the schema of each argument, which is a config key without its prefix."""
    text = (WORKFLOW / "schemas/cluster.schema.yaml").read_text(encoding="utf-8")
    rules = {"threads": _THREADS}
    for key, rule in yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))[
        "properties"
    ].items():
        rules |= rule.get("properties", {key: rule})
    return rules
