"""Warn of data that can be clustered, but probably not as the user means."""

from collections.abc import Mapping, Sequence

import numpy as np

from misty._base.hints import listed
from misty._base.notes import Notes
from misty._channels.kinds import Channel, raw_detectors
from misty._channels.transforms.curves import knee
from misty._records.transforms import Log, Transform

# A normal population around zero has two peaks once its SD passes the knee. At this median
# distance from zero, in knees, the dip between them is a third of their height.
_SPLITS = 1.6
_MANY = 0.1  # The share of events that makes a symptom worth a warning.
_RAW_VALUES = 1000
_RAW_SKEW = 10


def warn_of_names(clustered: Sequence[Channel], channels: Sequence[Channel], notes: Notes) -> None:
    detectors = raw_detectors([channel.name for channel in channels])
    if raw := [channel.name for channel in clustered if channel.name in detectors]:
        notes.warn(
            f"These look like raw spectral detectors ({listed(raw, most=3)}), which see every dye "
            "at once. List the single-stained controls in the sheet and set `unmixing: controls` "
            "(`misty init` does both), set `unmixing` to a file of spectra, or give the files "
            "that the instrument's software unmixed."
        )


def warn_of_transformed(done: Sequence[Channel], auto: bool, notes: Notes) -> None:
    if done:
        action = "They were left as they are" if auto else "They were transformed again, as asked"
        notes.warn(
            f"The values of {listed(c.marker or c.name for c in done)} look already transformed. "
            f"{action}; `transform: none` says that the file needs no transform."
        )


def warn_of_values(
    draws: Mapping[Channel, np.ndarray], transforms: Mapping[Channel, Transform], notes: Notes
) -> None:
    """Look at draws of the kept events' compensated scale values."""
    for test, symptom in (
        (_is_constant, "{} has one value in every event, so it cannot separate populations."),
        (
            _splits_at_zero,
            "The negative events of {} spread past the linear part of the scale, and may split in "
            "two at zero. `misty init` estimates a width or cofactor for the panel.",
        ),
        (
            _piles_on_floor,
            "Many values of {} are too low for a log scale, and pile up at its bottom. "
            "Use the logicle or arcsinh transform.",
        ),
    ):
        if found := [c.title for c, x in draws.items() if test(c, x, transforms[c])]:
            notes.warn(symptom.format(listed(found)))


def warn_of_raw_table(draws: Mapping[Channel, np.ndarray], notes: Notes) -> None:
    raw = []
    for channel, values in draws.items():
        low, middle, high = np.quantile(values, [0.05, 0.5, 0.99])
        if high > _RAW_VALUES and high - middle > _RAW_SKEW * (middle - low):
            raw.append(channel.name)
    if 2 * len(raw) >= len(draws):
        notes.warn(
            f"The values of {listed(raw)} look like raw intensities, but tables are not "
            "transformed by default. Set `transform` to logicle or arcsinh, or to none."
        )


def _is_constant(channel: Channel, values: np.ndarray, transform: Transform) -> bool:
    return bool(values.min() == values.max())


def _splits_at_zero(channel: Channel, values: np.ndarray, transform: Transform) -> bool:
    if transform.name not in ("logicle", "arcsinh"):
        return False
    negative = np.count_nonzero(values < 0)
    far = np.count_nonzero(values < -_SPLITS * knee(transform))
    return bool(negative > _MANY * len(values) and 2 * far > negative)


def _piles_on_floor(channel: Channel, values: np.ndarray, transform: Transform) -> bool:
    if not isinstance(transform, Log) or transform.cofactor:
        return False
    return bool(np.mean(values < 0.99 * knee(transform)) > _MANY)
