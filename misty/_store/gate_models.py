"""A model of gates as a file: a zip of NumPy arrays and one JSON record, with no code in it."""

import io
import json
import zipfile
import zlib
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np

from misty._base.errors import InputError
from misty._gating.learning.adapting import StrategyModel
from misty._gating.learning.learner import LabelModel
from misty._io.atomic import atomic
from misty._io.tabular.text import open_input

MODEL_VERSION = 1
_RECORD = "misty-model.json"
_MOST_BYTES = 1 << 30  # Unpacked. A hundred plots take about 30 MB.
_REMEDIES = {
    "LabelModel": "was saved from misty.learn. Open it with misty.read_model",
    "StrategyModel": "holds a workspace's gates. Give it as `gating`, or to misty.read_gating",
}

_Model = TypeVar("_Model", LabelModel, StrategyModel)


def is_model(path: Path) -> bool:
    with open_input(path) as file:
        try:
            return _RECORD in zipfile.ZipFile(file).namelist()
        except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
            return False


def write_model(path: Path, model: LabelModel | StrategyModel | None) -> None:
    """Store a model. The same model gives the same bytes."""
    members: dict[str, bytes] = {}

    def store(array: np.ndarray) -> str:
        name, buffer = f"{len(members)}.npy", io.BytesIO()
        np.save(buffer, array, allow_pickle=False)
        members[name] = buffer.getvalue()
        return name

    content = msgspec.to_builtins(model, enc_hook=store)
    record = {"format_version": MODEL_VERSION, "kind": type(model).__name__, "model": content}
    members[_RECORD] = json.dumps(record).encode()
    with atomic(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)


def read_model_file(path: Path, kind: type[_Model]) -> _Model:
    """Return a model whose arrays have been checked, since compiled code reads them."""
    with open_input(path) as file:
        try:
            return _read(zipfile.ZipFile(file), kind, path)
        except InputError:
            raise
        except (
            *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, MemoryError),
            *(msgspec.ValidationError, LookupError, TypeError, ValueError),
        ):
            raise InputError(
                f"{path}: not a model that Misty saved, or damaged. Learn it again."
            ) from None


def _read(archive: zipfile.ZipFile, kind: type[_Model], path: Path) -> _Model:
    if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
        raise ValueError
    record = json.loads(archive.read(_RECORD))
    if record["format_version"] > MODEL_VERSION:
        raise InputError(
            f"{path}: format version {record['format_version']} is newer than this Misty reads "
            f"({MODEL_VERSION}). Upgrade Misty."
        )
    if record["kind"] != kind.__name__:
        raise InputError(f"{path}: this model {_REMEDIES[record['kind']]}.")

    def load(_: type, name: Any) -> np.ndarray:
        array = np.lib.format.read_array(io.BytesIO(archive.read(name)), allow_pickle=False)
        if not np.isfinite(array).all():
            raise ValueError
        return array.copy()

    return msgspec.convert(record["model"], kind, dec_hook=load)
