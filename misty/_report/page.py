"""Fill a template. Every value is escaped, so users' text stays text."""

import base64
import gzip
import math
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from misty._base.version import __version__
from misty._report.plots.axes import tick_marks
from misty._report.plots.colours import colour_of, ink_on
from misty._report.plots.raster import PIXELS
from misty._store.parquet import tsv_pieces

ABSENT = "–"

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def render(template: str, **context: Any) -> str:
    return _TEMPLATES.get_template(template).render(context)


def compile_cohort_templates() -> None:
    """Do now what the first rendering of each would do."""
    for name in _TEMPLATES.list_templates(filter_func=lambda name: name.startswith("cohort/")):
        _TEMPLATES.get_template(name)


def thousands(value: float | None) -> str:
    return ABSENT if _absent(value) else f"{value:,.0f}"


def number(value: float | None, digits: int = 2) -> str:
    """Show a fixed number of decimals, with a true minus sign."""
    return ABSENT if _absent(value) else f"{value:z,.{digits}f}".replace("-", "−")


def percent(value: float | None) -> str:
    """Show a percentage with at least two significant digits, so a rare population is not 0."""
    if value is None or _absent(value):
        return ABSENT
    if value in (0, 100):
        return f"{value:.0f}%"
    return f"{value:.{max(1, 1 - math.floor(math.log10(abs(value))))}f}%"


def probability(value: float | None) -> str:
    if value is None or _absent(value):
        return ABSENT
    if value >= 1e-4 or value == 0:
        return f"{value:#.2g}"
    digits, power = f"{value:.1e}".split("e")
    return f"{digits}×10{str(int(power)).translate(_RAISED)}"


def significant(value: float | None, digits: int = 3) -> str:
    """Round to some significant digits, and write no exponent."""
    if value is None or _absent(value):
        return ABSENT
    if value == 0 or math.isinf(value):
        return f"{value:g}".replace("inf", "∞").replace("-", "−")
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    text = number(round(value, decimals), max(0, decimals))
    return text.rstrip("0").rstrip(".") if "." in text else text


def packed(table: pd.DataFrame) -> str:
    """Return a table as saving.js unpacks it: the TSV, compressed, in base 64."""
    text = "".join(tsv_pieces(table)).encode(errors="backslashreplace")
    return base64.b64encode(gzip.compress(text, compresslevel=3, mtime=0)).decode()


def counted(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def _absent(value: float | None) -> bool:
    return value is None or math.isnan(value)


_TEMPLATES = Environment(
    loader=PackageLoader("misty._report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.globals.update(version=__version__, PIXELS=PIXELS)
_TEMPLATES.filters.update(
    thousands=thousands, number=number, percent=percent, probability=probability, counted=counted
)
_TEMPLATES.filters.update(significant=significant, packed=packed)
_TEMPLATES.filters.update(tick_marks=tick_marks, colour=colour_of, ink=ink_on)
