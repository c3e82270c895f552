"""Gather the config from files and `key=value` arguments."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import yaml

from misty._base.errors import InputError
from misty._io.tabular.text import read_text
from misty._records.corrections import CONTROLS
from misty._run.config.schema import completed, config_schema, typed

Config = dict[str, Any]

# The words that these keys take in place of a path.
_MODES = {"compensation": ("auto", "file", "none", CONTROLS), "unmixing": (CONTROLS,)}
_MOST_BYTES = 1_000_000
# Aliases inside aliases could make billions of values out of a few lines.
_MOST_VALUES = 100_000
_PATH_KEYS = (
    "samples",
    "panel",
    "compensation",
    "unmixing",
    "barcodes",
    "cell_types",
    "atlas",
    "gating",
)


def gather(files: Sequence[Path], assignments: Iterable[str]) -> Config:
    """Merge config files, then assignments, each over the last. Input paths become absolute."""
    config: Config = {}
    for path in files:
        config = merged(config, located(typed(_parse_file(path), str(path)), path.parent))
    for assignment in assignments:
        config = merged(config, located(typed(_parse_assignment(assignment), "--config"), Path()))
    return config


def checked(config: Config, files: Sequence[Path]) -> Config:
    """Fill in the defaults of a gathered config, or refuse it."""
    source = " or ".join([*map(str, files), "--config"])
    config = completed(config, source)
    if "samples" not in config:
        raise InputError(f"{source}: no samples are named. Set `samples` to a folder or a sheet.")
    return config


def merged(base: Config, over: Config) -> Config:
    result = dict(base)
    for key, value in over.items():
        nested = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if nested else value
    return result


def named_files(config: Config) -> dict[str, Path]:
    """Return the paths in a config, by key."""
    paths = {key: config[key] for key in _PATH_KEYS if isinstance(config.get(key), str)}
    for key, modes in _MODES.items():
        if paths.get(key, "").casefold() in modes:
            del paths[key]
    return {key: Path(text) for key, text in paths.items()}


def located(config: Config, folder: Path) -> Config:
    """Look for each relative path beside its config file first, and then in the working folder."""
    config = dict(config)
    for key in _MODES:
        if isinstance(config.get(key), str) and key not in named_files(config):
            config[key] = config[key].casefold()
    for key, written in named_files(config).items():
        path = Path(os.path.expanduser(written))  # noqa: PTH111 (leaves an unknown ~name alone)
        config[key] = str((folder / path if (folder / path).exists() else path).absolute())
    return config


class _TextLoader(yaml.BaseLoader):
    """Reads every value as text, and refuses a repeated key where YAML would keep the last."""

    def construct_document(self, node: yaml.Node) -> Any:
        waiting, values = [node], 0
        while waiting:
            values += 1
            if values + len(waiting) > _MOST_VALUES:
                raise yaml.YAMLError(f"it spells out over {_MOST_VALUES:,} values")
            part = waiting.pop()
            if isinstance(part, yaml.MappingNode):
                waiting += [value for _, value in part.value]
            elif isinstance(part, yaml.SequenceNode):
                waiting += part.value
        return super().construct_document(node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                problem = f"{key.value!r} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def _parse_file(path: Path) -> Config:
    if path.is_file() and path.stat().st_size > _MOST_BYTES:
        raise InputError(
            f"{path}: over {_MOST_BYTES // 10**6} MB, so this is no config. Check the path."
        )
    config = _parse(read_text(path), str(path)) or {}
    if not isinstance(config, dict):
        raise InputError(f"{path}: this is not a config. Write one `key: value` on each line.")
    return config


def _parse_assignment(assignment: str) -> Config:
    key, equals, text = assignment.partition("=")
    if not equals:
        raise InputError(f"--config: {assignment!r} has no value. Write key=value.")
    # A path may start with a bracket too.
    only_text = config_schema()["properties"].get(key, {}).get("type") == "string"
    nested = text.lstrip().startswith(("[", "{")) and not only_text
    value: Any = _parse(text, f"--config {key}") if nested else text
    for name in reversed(key.split(".")):
        value = {name: value}
    return value


def _parse(text: str, source: str) -> Any:
    try:
        # Text pasted from a web page has no-break spaces.
        return yaml.load(text.replace("\N{NO-BREAK SPACE}", " "), _TextLoader)
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(
            f"{source}{line}: not valid YAML: {problem}. Write `key: value`, indent with spaces, "
            "start comments with #, and put text with special signs in single quotes."
        ) from None
