"""What all records share, and their way to and from JSON's plain values."""

from pathlib import Path
from typing import Any, TypeVar

import msgspec

_Kind = TypeVar("_Kind")


class Frozen(msgspec.Struct, frozen=True):
    """A frozen set of typed fields. A field that is added later needs a default."""


def to_plain(record: Any) -> Any:
    """Return a record as dicts, lists, text and numbers."""
    return msgspec.to_builtins(record, enc_hook=_plain_value, str_keys=True)


def from_plain(values: Any, kind: type[_Kind]) -> _Kind:
    """Return plain values as a record. Raises msgspec.ValidationError if they do not fit."""
    return msgspec.convert(values, kind, dec_hook=lambda wanted, text: wanted(text), str_keys=True)


def extended(record: Frozen, kind: type[_Kind], **fields: Any) -> _Kind:
    """Return a record of a fuller kind, with these fields added or replaced."""
    return kind(**msgspec.structs.asdict(record) | fields)


def _plain_value(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else value.tolist()
