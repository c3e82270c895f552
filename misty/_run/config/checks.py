"""Refuse settings that the schema allows but that make no sense, before any sample runs."""

from collections.abc import Mapping
from typing import Any

from misty._base.errors import InputError
from misty._channels.transforms.logicle import LOGICLE_DECADES, LOGICLE_WIDTH

_PARAMETERS = {
    "arcsinh": {"cofactor"},
    "logicle": {"top", "width", "decades", "negative_decades"},
    "log": {"top", "decades"},
}
_GATE_FORMS = (
    {"channel", "min"},
    {"channel", "max"},
    {"channel", "min", "max"},
    {"channel", "keep"},
    {"channels", "polygon"},
)


def check_settings(config: Mapping[str, Any]) -> None:
    if isinstance(config.get("transform"), Mapping):
        _check_transform(config["transform"])
    for number, gate in enumerate(config.get("gates") or [], 1):
        _check_gate(gate, f"config: gate {number}")


def _check_transform(transform: Mapping[str, Any]) -> None:
    name = transform["name"]
    for key in sorted(transform.keys() - {"name"} - _PARAMETERS.get(name, set())):
        owner = next(other for other, keys in _PARAMETERS.items() if key in keys)
        raise InputError(
            f"config: transform {name!r} has no parameter {key!r}. "
            f"Remove it, or write `name: {owner}`."
        )
    width = transform.get("width", LOGICLE_WIDTH)
    decades = transform.get("decades", LOGICLE_DECADES)
    if name == "logicle" and 2 * width > decades:
        raise InputError(
            f"config: a logicle width of {width:g} is more than half of its {decades:g} decades. "
            "Lower `width`, or raise `decades`."
        )


def _check_gate(gate: Mapping[str, Any], where: str) -> None:
    if set(gate) not in _GATE_FORMS:
        raise InputError(
            f"{where} has {', '.join(gate) or 'no keys'}, which is not a gate. Give `channel` with "
            "`min` or `max`, `channel` with `keep`, or `channels` with `polygon`."
        )
    if "min" in gate and "max" in gate and gate["min"] > gate["max"]:
        raise InputError(f"{where} keeps nothing: its `min` is above its `max`. Swap them.")
    if "polygon" in gate:
        (x0, y0), *rest = gate["polygon"]
        if all((x - x0) * (v - y0) == (u - x0) * (y - y0) for x, y in rest for u, v in rest):
            raise InputError(
                f"{where} keeps nothing: its corners lie on one line. Give corners around an area."
            )
