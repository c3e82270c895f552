"""`misty.learn` and `misty.read_model`."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from misty._api.arrays import values_of
from misty._base.errors import InputError
from misty._base.hints import listed
from misty._gating.learning.learner import MOST_CLASSES, LabelModel, fit_learner, predict
from misty._io.tabular.text import warn
from misty._store.gate_models import read_model_file, write_model


class GateModel:
    """Gates learned from gated samples, as `misty.learn` returns them.

    Attributes:
        channels: The columns that it reads.
        labels: The gates that it knows.
    """

    def __init__(self, model: LabelModel) -> None:
        self._model = model
        self.channels, self.labels = list(model.channels), list(model.labels)

    def __repr__(self) -> str:
        return f"<learned gates: {len(self.labels)} labels on {len(self.channels)} channels>"

    def predict(self, events: Any) -> np.ndarray:
        """Return a gate's name for each event of one whole sample.

        The sample is laid on the gated ones first, so do not pool samples or pass a few events.

        Args:
            events: A DataFrame with the model's channels, or an array with them in its order.
                Compensate and transform it as the gated samples were.

        Warns:
            InputWarning: If events have NaN or infinity. They get "", or 0 if labels are numbers.
        """
        X = _matrix(events, self.channels, "events")
        finite = _finite_rows(X, "events")
        labels = np.array(self._model.labels)
        predicted = np.zeros(len(X), labels.dtype)
        if finite.any():
            predicted[finite] = labels[predict(self._model.learner, X[finite])[0]]
        return predicted

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as data, for `misty.read_model`."""
        write_model(Path(path), self._model)


def learn(events_list: Sequence[Any], labels_list: Sequence[Any]) -> GateModel:
    """Learn gates from a few gated samples. The same input gives the same model.

    Args:
        events_list: For each sample, a DataFrame or array of compensated, transformed events.
            The first one's columns are used.
        labels_list: For each sample, each event's gate. Give ungated events "" or None.

    Raises:
        InputError: The lists do not match, a channel is missing, or there is only one label.
    """
    if not isinstance(events_list, list | tuple) or not isinstance(labels_list, list | tuple):
        raise InputError("Pass lists with an entry for each sample: learn([events], [labels]).")
    if not events_list or len(events_list) != len(labels_list):
        raise InputError(
            f"There are {len(events_list)} tables of events and {len(labels_list)} arrays of "
            "labels. Pass one of each for every gated sample."
        )
    channels = _channels(events_list[0])
    samples, names = [], []
    for number, (events, labels) in enumerate(zip(events_list, labels_list, strict=True)):
        where = f"events_list[{number}]"
        X = _matrix(events, channels, where)
        if np.shape(labels) != (len(X),):
            raise InputError(
                f"{where} has {len(X):,} events, and its labels have the shape "
                f"{np.shape(labels)}. Give one label for each event."
            )
        finite = _finite_rows(X, where)
        if not finite.any():
            raise InputError(f"{where} has no event with a value in every channel. Leave it out.")
        samples.append(X[finite])
        names.append(_names(labels)[finite])
    known, codes = np.unique(np.concatenate(names), return_inverse=True)
    if not 2 <= len(known) <= MOST_CLASSES:
        raise InputError(
            f"The labels have {len(known):,} different values. Give 2 to {MOST_CLASSES} gates' "
            'names, counting "" for the ungated events.'
        )
    by_sample = np.split(codes, np.cumsum([len(X) for X in samples])[:-1])
    learner = fit_learner(samples, by_sample, len(known))
    return GateModel(LabelModel(channels, known.tolist(), learner))


def read_model(path: str | os.PathLike[str]) -> GateModel:
    """Read a model that `save` wrote. No code in the file is ever run.

    Raises:
        InputError: The file is missing, damaged, or from a newer Misty.
    """
    return GateModel(read_model_file(Path(path), LabelModel))


def _channels(events: Any) -> list[str]:
    if isinstance(events, pd.DataFrame):
        channels = [str(name) for name in events.columns]
    else:
        channels = [f"channel_{n}" for n in range(1, values_of(events).shape[1] + 1)]
    if not channels or len(set(channels)) < len(channels):
        raise InputError("events_list[0] needs columns with different names. Rename them.")
    return channels


def _matrix(events: Any, channels: list[str], where: str) -> np.ndarray:
    if isinstance(events, pd.DataFrame) and channels[0] != "channel_1":
        events = events.rename(columns=str)
        if missing := [name for name in channels if name not in events]:
            raise InputError(f"{where} lacks {listed(missing)}. Give the gated samples' columns.")
        events = events[channels]
    X = values_of(events)
    if X.shape[1] != len(channels):
        raise InputError(
            f"{where} has {X.shape[1]} columns. Give these {len(channels)}: {listed(channels)}."
        )
    return X.astype(np.result_type(X.dtype, np.float32), copy=False)


def _finite_rows(X: np.ndarray, where: str) -> np.ndarray:
    finite = np.isfinite(X).all(axis=1)
    if not finite.all():
        warn(f"{where}: {np.sum(~finite):,} events have NaN or infinity, and were left ungated.")
    return finite


def _names(labels: Any) -> np.ndarray:
    """Return whole numbers as they are, and anything else as text."""
    values = np.asarray(labels)
    if values.dtype.kind in "iu":
        return values
    return np.where(pd.isna(values), "", values.astype(str))
