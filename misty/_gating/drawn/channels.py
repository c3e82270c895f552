"""Give each axis of a strategy its values, from the channels of one file."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from misty._base.hints import listed
from misty._base.spelling import name_key, unmarked
from misty._io.fcs.spillover import KEYWORDS, UnusableMatrixError, parse_spillover
from misty._io.gates.document import UnreadableGateError
from misty._io.gates.parts import gate_matrix
from misty._records.gates import FILE_MATRIX, GateAxis, GateMatrix, Strategy

_BLOCK = 1 << 13  # Events compensated at a time, so that their channels stay in the cache.


class MissingChannelError(Exception):
    """The message completes the sentence 'The gate was left out, because ...'."""


class AxisValues:
    """The events of one file, whose `columns` are scale values by $PnN.

    If the gates are `lent`, a matrix from another file's keywords gives way to this file's.
    """

    def __init__(
        self,
        strategy: Strategy,
        columns: Mapping[str, np.ndarray],
        keywords: Mapping[str, str],
        *,
        lent: bool = False,
    ) -> None:
        self.strategy, self.columns, self.keywords, self.lent = strategy, columns, keywords, lent
        self.events = len(next(iter(columns.values())))
        self.notes: dict[str, None] = {}  # The guesses made, in order and once each.
        self._wanted = {axis.channel for gate in strategy.gates for axis in gate.axes}
        self._compensated: dict[tuple[str, str], np.ndarray] = {}

    def of(self, axis: GateAxis, rows: np.ndarray | None = None) -> np.ndarray:
        """Return the float64 values of some rows, or of all."""

        def channel(name: str) -> np.ndarray:
            column = self._channel(name, axis.matrix)
            return (column if rows is None else column.take(rows)).astype(np.float64, copy=False)

        values = channel(axis.channel)
        if ratio := axis.ratio:
            divisor = channel(ratio.divisor) - ratio.divisor_minus
            values = ratio.factor * (values - ratio.minus) / divisor
            if ratio.bounds != (None, None):
                values = np.clip(values, *ratio.bounds)
        return values if axis.factor == 1 else values * axis.factor

    def matrix(self, name: str) -> GateMatrix | None:
        """Return the matrix that an axis's `matrix` stands for in this file."""
        if name == FILE_MATRIX:
            return self._own
        stated = self.strategy.matrices.get(name)
        if stated and stated.from_file and self.lent:
            return self._own or stated
        return stated

    @cached_property
    def _own(self) -> GateMatrix | None:
        keyword = next((key for key in KEYWORDS if self.keywords.get(key)), None)
        if keyword is None:
            return None
        numbered = {str(number): name for number, name in enumerate(self.columns, 1)}
        try:
            names, values = parse_spillover(self.keywords[keyword])
            if not (names and values.any()):  # Some software writes zeros for no spillover.
                return None
            names = [name if name in self.columns else numbered.get(name, name) for name in names]
            return gate_matrix(names, names, values.tolist())
        except (UnusableMatrixError, UnreadableGateError):
            raise MissingChannelError(f"the file's matrix ({keyword}) is damaged") from None

    def _channel(self, name: str, matrix_name: str) -> np.ndarray:
        matrix = self.matrix(matrix_name)
        if matrix and (output := _find(name, matrix.outputs)):
            absent = [one for one in matrix.detectors if not _find(one, self.columns)]
            if not absent:
                return self._output(matrix_name, matrix, output)
            if exported := self._exported(name):
                return self.columns[exported]
            raise MissingChannelError(
                f"{name} is compensated with {listed(absent)}, which the file lacks"
            )
        if found := _find(name, self.columns):
            return self.columns[found]
        if exported := self._exported(name):
            self.notes[f"The gates' {name} was taken to be the file's {exported}."] = None
            return self.columns[exported]
        if unmarked(name) != name and self._own and _find(unmarked(name), self._own.outputs):
            self.notes["The gates come with no matrix, so the file's own was used."] = None
            return self._channel(unmarked(name), FILE_MATRIX)
        raise MissingChannelError(
            f"the file has no channel {name!r}, only {listed(self.columns, most=60)}"
        )

    def _exported(self, name: str) -> str | None:
        """Return the channel that was compensated before the file was written, such as Comp-X."""
        marked = {unmarked(own): own for own in self.columns if unmarked(own) != own}
        found = _find(unmarked(name), marked)
        return marked[found] if found else None

    def _output(self, matrix_name: str, matrix: GateMatrix, output: str) -> np.ndarray:
        if (matrix_name, output) not in self._compensated:
            # One pass over the detectors serves every output that some gate will ask for.
            wanted = {output, *(_find(unmarked(name), matrix.outputs) for name in self._wanted)}
            picked = [place for place, name in enumerate(matrix.outputs) if name in wanted]
            detectors = [self.columns[_find(name, self.columns) or ""] for name in matrix.detectors]
            mixed = _mix(detectors, np.array(matrix.weights)[:, picked])
            for place, values in zip(picked, mixed, strict=True):
                self._compensated[matrix_name, matrix.outputs[place]] = values
        return self._compensated[matrix_name, output]


def _find(name: str, names: Sequence[str] | Mapping[str, object]) -> str | None:
    """Return the one name that is the same but for punctuation: FlowJo writes / as _."""
    if name in names:
        return name
    key = name_key(name)
    found = [other for other in names if name_key(other) == key]
    return found[0] if key and len(found) == 1 else None


def _mix(detectors: Sequence[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """Return outputs by events, in float64, so that no event at a gate's edge is rounded over."""
    events = len(detectors[0])
    mixed = np.empty((weights.shape[1], events))
    for start in range(0, events, _BLOCK):
        block = np.array([column[start : start + _BLOCK] for column in detectors], np.float64)
        np.matmul(weights.T, block, out=mixed[:, start : start + _BLOCK])
    return mixed
