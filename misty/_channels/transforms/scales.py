"""Choose each channel's transform.

The choice rests on the instrument and the top of the range, which a study decides once for all its
samples, and not on the events.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from math import log10

from msgspec.structs import replace

from misty._base.errors import InputError
from misty._base.hints import listed
from misty._base.notes import Notes
from misty._channels.kinds import Channel
from misty._channels.ranges import DIGITAL_RANGE, own_top, own_tops, step_size, usual_top
from misty._channels.transforms.curves import knee
from misty._channels.transforms.logicle import LN10, LOGICLE_DECADES, LOGICLE_WIDTH
from misty._channels.transforms.words import describe_transform
from misty._records.preparation import Instrument, TransformSpec
from misty._records.transforms import Arcsinh, Linear, Log, Logicle, Transform, Untransformed

_COFACTOR_MASS = 5.0
_COFACTOR_IMAGING = 1000.0
_COFACTOR_SPECTRAL, _RANGE_SPECTRAL = 6000.0, 2**22
_COFACTOR_DIGITAL = 150.0
# 24-bit cytometers put their extra range above the signal, not below the noise.
_WIDE_RANGES = (10**7, 2**24)
_DECADES_WIDE = 5.7
_DECADES_ACCURI = 6.3
# The linear region spans this many steps of an integer channel, so that 0, 1 and 2 stay close.
_STEPS_IN_KNEE = 5
# A log amplifier piles its dimmest events on its floor. A true log would set that pile so far
# from the other negative events that it became a population.
_FLOORS_IN_KNEE = 3
_UNASKED = TransformSpec("auto")
_DEFAULT = {"mass": "arcsinh", "spectral": "arcsinh", "imaging": "arcsinh", "table": "none"}


class Scales:
    """The transforms that suit one file, under the config's `transform`."""

    def __init__(
        self,
        setting: str | TransformSpec,
        instrument: Instrument,
        channels: Sequence[Channel],
        keywords: Mapping[str, str],
    ) -> None:
        self._asked = TransformSpec(setting) if isinstance(setting, str) else setting
        self._instrument = instrument
        self._keywords = keywords
        self._usual_top = usual_top(channels)

    @property
    def is_auto(self) -> bool:
        return self._asked.name == "auto"

    def choose(
        self,
        channels: Sequence[Channel],
        compensated: Collection[Channel],
        done: Collection[Channel],
    ) -> Mapping[Channel, Transform]:
        """Return a transform for each channel. `done` are those that were transformed before."""
        chosen: dict[Channel, Transform] = {
            c: Untransformed() for c in channels if self.is_auto and c in done
        }
        for channel in channels:
            if channel not in chosen and channel.is_intensity:
                chosen[channel] = self._for_signal(channel, compensated=channel in compensated)
        decade = LN10 if any(t.name == "arcsinh" for t in chosen.values()) else 1.0
        for channel in channels:
            if channel not in chosen:
                chosen[channel] = self._for_scatter(channel, span=LOGICLE_DECADES * decade)
            if isinstance(transform := chosen[channel], Logicle | Log):
                chosen[channel] = replace(transform, stretch=decade)
        return chosen

    def _for_signal(self, channel: Channel, *, compensated: bool) -> Transform:
        name = self._family(channel, compensated) if self.is_auto else self._asked.name
        match name:
            case "arcsinh":
                asked = channel.cofactor or self._asked.cofactor
                return Arcsinh(float(asked or self._cofactor(channel)))
            case "logicle":
                return self._logicle(channel, self._asked)
            case "log":
                log = self._log(channel, self._asked)
                cofactor = float(f"{_FLOORS_IN_KNEE * knee(log):.4g}")
                return replace(log, cofactor=cofactor) if self.is_auto else log
        return Untransformed()

    def _family(self, channel: Channel, compensated: bool) -> str:
        usual = usual_family(self._instrument.kind)
        if channel.cofactor is not None and (channel.width is None or usual == "arcsinh"):
            return "arcsinh"
        if channel.width is not None:
            return "logicle"
        # Compensation makes values negative, which a log cannot show.
        return "log" if channel.log_decades and not compensated else usual

    def _for_scatter(self, channel: Channel, span: float) -> Transform:
        unscaled = self.is_auto and self._instrument.kind == "table"
        if self._asked.name == "none" or unscaled:
            return Untransformed()
        if channel.log_decades:
            return self._log(channel, _UNASKED)
        if not channel.is_scatter:
            top = own_top(channel)
            return Linear(top, span) if top else Untransformed()
        if self._is_wide(channel) or self._shown_as_log(channel):
            return self._logicle(channel, _UNASKED)
        return Linear(self._top(channel), span)

    def _logicle(self, channel: Channel, asked: TransformSpec) -> Transform:
        top = float(asked.top or self._top(channel))
        decades = float(asked.decades or self._decades(channel))
        width = next(w for w in (channel.width, asked.width, LOGICLE_WIDTH) if w is not None)
        if 2 * width > decades:
            raise InputError(
                f"the logicle width of {channel.title}, {width:g}, is more than half of the "
                f"scale's {decades:g} decades. Give it a smaller `width`."
            )
        return Logicle(top, float(width), decades, asked.negative_decades or 0.0)

    def _log(self, channel: Channel, asked: TransformSpec) -> Log:
        top = float(asked.top or self._top(channel))
        # Without a range, as in a table, the floor must not cut off values below 1.
        usual = LOGICLE_DECADES if channel.range else log10(top) + LOGICLE_DECADES
        decades = asked.decades or channel.log_decades or usual
        return Log(top, float(decades))

    def _top(self, channel: Channel) -> float:
        return channel.study_top or own_top(channel) or self._usual_top

    def _decades(self, channel: Channel) -> float:
        if self._is_wide(channel):
            return _DECADES_ACCURI if "accuri" in self._instrument.name.lower() else _DECADES_WIDE
        if step := step_size(channel):
            steps = knee(Logicle(self._top(channel), LOGICLE_WIDTH, LOGICLE_DECADES, 0)) / step
            fewer = max(log10(_STEPS_IN_KNEE / steps), 0)
            return round(max(LOGICLE_DECADES - fewer, 2.5 * LOGICLE_WIDTH), 1)
        return LOGICLE_DECADES

    def _cofactor(self, channel: Channel) -> float:
        top = self._top(channel)
        match self._instrument.kind:
            case "mass":
                return _COFACTOR_MASS
            case "imaging":
                return _COFACTOR_IMAGING
            case "spectral":
                return round(_COFACTOR_SPECTRAL * min(top / _RANGE_SPECTRAL, 1), 2)
        in_proportion = _COFACTOR_DIGITAL * top / DIGITAL_RANGE
        cofactor = in_proportion / 10 ** (self._decades(channel) - LOGICLE_DECADES)
        return float(f"{cofactor:.3g}")

    def _is_wide(self, channel: Channel) -> bool:
        return _WIDE_RANGES[0] <= self._top(channel) <= _WIDE_RANGES[1]

    def _shown_as_log(self, channel: Channel) -> bool:
        """Tell whether the operator viewed this scatter on a log axis, as for bacteria."""
        n = channel.number
        display = self._keywords.get(f"$P{n}D") or self._keywords.get(f"P{n}DISPLAY", "")
        return bool(re.match(r"(?i)\s*log", display))


def usual_family(instrument: str) -> str:
    """Return the transform that suits the linear channels of a kind of instrument."""
    return _DEFAULT.get(instrument, "logicle")


def describe(transforms: Mapping[Channel, Transform], notes: Notes) -> None:
    """Say which transform went to which channels."""
    tops = own_tops([channel for channel in transforms if channel.study_top])
    if odd := [c for c in tops if c.study_top and not 1 / 2 < tops[c] / c.study_top < 2]:
        notes.warn(
            f"The range of {listed(c.title for c in odd)} is {tops[odd[0]]:,.0f} here, and "
            f"{odd[0].study_top:,.0f} in most of the study, whose scale was used. If it comes from "
            "another instrument its values do not compare: analyse it apart, or set `batch`."
        )
    for name in dict.fromkeys(transform.name for transform in transforms.values()):
        used = {c: t for c, t in transforms.items() if t.name == name}
        which = listed(c.marker or c.name for c in used)
        words = describe_transform(*used.values()).removeprefix(name)
        scale = "No transform" if name == "none" else f"{name.capitalize()} scale{words}"
        notes.choose(f"{scale} for {which}.")
