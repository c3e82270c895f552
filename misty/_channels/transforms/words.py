"""Transforms, in a reader's words."""

from collections.abc import Sequence

from misty._records.record import to_plain
from misty._records.transforms import Linear, Log, Transform

_SYMBOLS = {"top": "T", "width": "W", "decades": "M", "negative_decades": "A"}


def describe_transform(*transforms: Transform) -> str:
    """Name transforms of one kind, with the range of each parameter, as in `logicle (W = 1)`."""
    first = transforms[0]
    name = "log, linear near zero" if isinstance(first, Log) and first.cofactor else first.name
    records = [to_plain(transform) for transform in transforms]
    settings = [
        f"{_SYMBOLS.get(key, key)} = {_span([each[key] for each in records if key in each])}"
        for key, value in records[0].items()
        if key != "name" and (key, value) != ("stretch", 1)
    ]
    return f"{name} ({', '.join(settings)})" if settings else name


def as_setting(transform: Transform) -> str:
    """Return the value of the config's `transform` that gives a marker this transform."""
    if isinstance(transform, Linear) or (isinstance(transform, Log) and transform.cofactor):
        return "auto"
    settings = [
        f"{key}: {value:.10g}"
        for key, value in to_plain(transform).items()
        if key not in ("name", "stretch") and (key, value) != ("negative_decades", 0)
    ]
    return f"{{name: {transform.name}, {', '.join(settings)}}}" if settings else transform.name


def _span(values: Sequence[float]) -> str:
    low, high = (f"{v:,.0f}" if v >= 1e5 else f"{v:,.6g}" for v in (min(values), max(values)))
    return low if low == high else f"{low} to {high}"
