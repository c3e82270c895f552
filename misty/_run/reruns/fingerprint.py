"""Hashes of what a result depends on: input files, settings and the code behind a step."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path
from typing import Any

from misty._base.shipped import PACKAGE, WORKFLOW
from misty._io.digest import hash_file
from misty._steps.registry import STEPS

_IMPORT = re.compile(r"^\s*from (misty[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)

_hash_once = cache(hash_file)


def hash_values(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()


@cache
def hash_code(step: str) -> str:
    """Hash a step's script, and every module and template that its imports reach."""
    found: set[Path] = set()
    waiting = [_file_of(STEPS[step].module_name)]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _used_by(path)
    return hash_values([_hash_once(path) for path in [script_of(step), *sorted(found)]])


def script_of(step: str) -> Path:
    return WORKFLOW / "scripts" / f"{step}.py"


def _file_of(module: str) -> Path:
    return PACKAGE.parent / f"{module.replace('.', '/')}.py"


@cache
def _used_by(path: Path) -> list[Path]:
    if path.suffix != ".py":
        return []
    modules = []
    for module, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
        modules += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    files = [_file_of(module) for module in modules]
    files += [*path.parent.glob("templates/**/*"), *path.parent.glob("assets/**/*")]
    # Listing the folder, unlike asking for the file, tells `Page` from `page` on every system.
    return [file for file in files if file.name in _files_in(file.parent)]


@cache
def _files_in(folder: Path) -> set[str]:
    return {path.name for path in folder.glob("*") if path.is_file()}
