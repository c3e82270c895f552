"""Refuse a bad `gating` before any sample runs, and find the gated samples that it names."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from misty._base.errors import InputError
from misty._base.hints import did_you_mean
from misty._base.spelling import truth
from misty._gating.drawn.choice import FileIdentity, check_group, choose_gates, sizes_by_name
from misty._io.read import read_sample
from misty._io.study.sheet import Sample
from misty._records.gated import follows_drift
from misty._records.gates import Workspace

GROUP_COLUMN = "gating_group"
_NEED_GATING = ("gating_group", "gating_qc", "follow_drift", "learn_from")


def group_of(config: Mapping[str, Any], sample: Sample) -> str | None:
    return sample.column(GROUP_COLUMN).strip() or config.get("gating_group")


def gated_examples(config: Mapping[str, Any], samples: Sequence[Sample]) -> list[Sample]:
    """Check the settings of `gating`. Return the samples to learn from, or the one to follow."""
    if "gating" not in config:
        for key in (key for key in _NEED_GATING if config.get(key)):
            raise InputError(f"config: `{key}` needs gates. Set `gating` to a workspace.")
        return []
    from misty._store.gates import read_gating_file  # Not sooner: it loads numba.

    workspace, model = read_gating_file(Path(config["gating"]))
    for group in {group_of(config, sample) or "" for sample in samples} - {""}:
        try:
            check_group(workspace, group)
        except InputError as error:
            raise InputError(f"{GROUP_COLUMN}: {error}") from None
    key = "learn_from" if config.get("learn_from") else "follow_drift"
    if key == "follow_drift" and not follows_drift(config):
        return []
    if model:
        raise InputError(f"config: {workspace.file} is a model already. Remove `{key}`.")
    if key == "learn_from" and follows_drift(config):
        raise InputError("config: learned gates follow drift already. Remove `follow_drift`.")
    if key == "learn_from":
        examples = [_named(name, samples, key) for name in config[key]]
        _check_examples(workspace, examples, config.get("dataset"))
        return examples
    if truth(str(config[key])):
        return [_reference(workspace, samples)]
    return [_named(config[key], samples, key)]


def _named(name: str, samples: Sequence[Sample], key: str) -> Sample:
    for sample in samples:
        if name in (sample.name, sample.file.name):
            return sample
    hint = did_you_mean(name, (sample.name for sample in samples))
    raise InputError(f"config: {key}: there is no sample {name!r}. {hint}")


def _check_examples(workspace: Workspace, examples: Sequence[Sample], dataset: int | None) -> None:
    first: set[str] = set()
    for place, sample in enumerate(examples):
        header = read_sample(sample.file, sample.part, dataset, most=0)
        chosen = choose_gates(workspace, FileIdentity.of_header(sample.file.parts, header))
        paths = {gate.path for gate in chosen.strategy.gates}
        first = first or paths
        if sample in examples[:place]:
            fault = f"{sample.name} is named twice. Name it once."
        elif workspace.lists_files and not chosen.sample:
            fault = f"{workspace.file} has no gates for {sample.name}. Gate it, or name another."
        elif not paths & first:
            fault = (
                f"{sample.name} has none of the gates of {examples[0].name}. "
                "Name samples whose gates have the same names and parents."
            )
        else:
            continue
        raise InputError(f"config: learn_from: {fault}")


def _reference(workspace: Workspace, samples: Sequence[Sample]) -> Sample:
    """Return the largest of the most fully gated samples that are no controls."""
    sizes = sizes_by_name(workspace)
    best = max(samples, key=lambda s: (s.role == "sample", sizes.get(s.file.name.casefold(), ())))
    if not sizes.get(best.file.name.casefold()):
        raise InputError(
            f"config: follow_drift: {workspace.file} does not say on which of these samples its "
            f"gates were drawn. Name it, as in `follow_drift: {best.name}`."
        )
    return best
