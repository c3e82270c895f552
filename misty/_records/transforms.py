"""The transforms from scale values to what is clustered and plotted.

Beside arcsinh channels, log and logicle carry a `stretch`: the length of a decade, ln 10.
"""

from typing import ClassVar

from misty._records.record import Frozen


class _Tagged(Frozen, frozen=True, tag_field="name", omit_defaults=True):
    name: ClassVar[str]


class Untransformed(_Tagged, frozen=True, tag="none"):
    name = "none"


class Linear(_Tagged, frozen=True, tag="linear"):
    """span · x / top"""

    name = "linear"
    top: float
    span: float


class Arcsinh(_Tagged, frozen=True, tag="arcsinh"):
    """asinh(x / cofactor)"""

    name = "arcsinh"
    cofactor: float


class Log(_Tagged, frozen=True, tag="log"):
    """log10 x, from `top` down by `decades`.

    With a `cofactor` c it is log10((x + √(x² + c²)) / 2): the same above 5c, and shorter below.
    """

    name = "log"
    top: float
    decades: float
    cofactor: float | None = None
    stretch: float = 1.0


class Logicle(_Tagged, frozen=True, tag="logicle"):
    """Gating-ML's value, times `decades` + `negative_decades`."""

    name = "logicle"
    top: float
    width: float
    decades: float
    negative_decades: float
    stretch: float = 1.0


Transform = Untransformed | Linear | Arcsinh | Log | Logicle
