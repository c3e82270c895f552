"""Check a config against the workflow's schemas, and fill in its defaults.

Values arrive as text and take their type from the schema. YAML's own guesses would turn the
level `007` into 7 and the group `NO` into false.
"""

import math
import re
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator
from jsonschema.exceptions import ValidationError, best_match

from misty._base.errors import InputError
from misty._base.hints import did_you_mean
from misty._base.shipped import WORKFLOW
from misty._base.spelling import truth

Schema = dict[str, Any]

# The order of the keys in the results' config. Those of other schemas follow.
_STAGES = ("config", "prepare", "cluster", "cohort")
_NULLS = ("", "~", "null")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_TYPE_WORDS = {
    "array": "a list such as [a, b]",
    "boolean": "true or false",
    "integer": "a whole number",
    "null": "nothing",
    "number": "a number with a decimal point and no thousands separator",
    "object": "a mapping of keys to values",
    "string": "text",
}


@cache
def config_schema() -> Schema:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    properties: Schema = {}
    for path in sorted((WORKFLOW / "schemas").glob("*.schema.yaml"), key=_place_among_stages):
        properties |= yaml.load(path.read_text(encoding="utf-8"), loader)["properties"]
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _place_among_stages(path: Path) -> tuple[int, str]:
    stage = path.name.partition(".")[0]
    return _STAGES.index(stage) if stage in _STAGES else len(_STAGES), stage


def typed(config: dict[str, Any], source: str) -> dict[str, Any]:
    """Spell keys and type values as the schema does. `source` names the config in messages."""
    return _typed(config, config_schema(), [source])


def completed(config: dict[str, Any], source: str) -> dict[str, Any]:
    """Return a typed config with its defaults, or refuse it."""
    config = _with_defaults(config, config_schema())
    if error := best_match(Draft202012Validator(config_schema()).iter_errors(config)):
        raise InputError(f"{_place([source, *error.absolute_path])}: {_explain(error)}")
    return config


def _typed(value: Any, schema: Schema, path: list[Any]) -> Any:
    types = _types(schema)
    if isinstance(value, dict):
        return _typed_mapping(value, schema, path)
    if isinstance(value, list):
        items = schema.get("items", {})
        return [_typed(item, items, [*path, index]) for index, item in enumerate(value)]
    is_level = {"string", "number"} <= set(types) and value == "null"  # As in a null mutant.
    if value is None or (str(value).strip() in _NULLS and not is_level):
        return None
    if types == ["array"]:
        return _typed([value], schema, path)
    text = str(value).strip()
    for option in schema.get("enum") or schema.get("then", {}).get("enum", []):
        if str(option).casefold() == text.casefold():
            return option
    if "string" in types:
        return text
    if "boolean" in types and (answer := truth(text)) is not None:
        return answer
    numeric = not {"number", "integer"}.isdisjoint(types)
    if numeric and _NUMBER.fullmatch(text) and math.isfinite(number := float(text)):
        return int(number) if number.is_integer() else number
    return text


def _typed_mapping(mapping: dict[Any, Any], schema: Schema, path: list[Any]) -> dict[str, Any]:
    known = schema.get("properties", {})
    others = schema.get("additionalProperties", {})
    result = {}
    for written, value in mapping.items():
        key = str(written).strip()
        if (spelled := re.sub(r"[\s-]+", "_", key.casefold())) in known:
            key = spelled
        elif others is False:
            raise InputError(f"{_place(path)}: unknown key {key!r}. {did_you_mean(key, known)}")
        if key in result:
            raise InputError(f"{_place(path)}: {key!r} is given twice. Keep one.")
        result[key] = _typed(value, known.get(key, others), [*path, key])
    return result


def _with_defaults(value: Any, schema: Schema) -> Any:
    if isinstance(value, list):
        return [_with_defaults(item, schema.get("items", {})) for item in value]
    if not isinstance(value, dict):
        return value
    known = schema.get("properties", {})
    others = schema.get("additionalProperties") or {}
    defaults = {
        k: _typed(rule["default"], rule, [k]) for k, rule in known.items() if "default" in rule
    }
    given = {key: item for key, item in value.items() if item is not None}
    filled = defaults | given
    order = [key for key in known if key in filled] + [key for key in filled if key not in known]
    return {key: _with_defaults(filled[key], known.get(key, others)) for key in order}


def _types(schema: Schema) -> list[str]:
    types = schema.get("type", [])
    return [types] if isinstance(types, str) else types


def _place(path: list[Any]) -> str:
    source, *keys = path
    inside = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys)
    return f"{source}: {inside[1:]}" if keys else source


def _explain(error: ValidationError) -> str:
    schema: Any = error.schema
    if error.validator == "enum":
        hint = did_you_mean(str(error.instance), map(str, schema["enum"]))
        return f"{error.instance!r} is not an option. {hint}"
    if error.validator == "type":
        wanted = " or ".join(_TYPE_WORDS[name] for name in _types(schema))
        return f"{error.instance!r} does not fit here. Write {wanted}."
    return f"{error.message}. Correct it; config/README.md describes every key."
