"""The plan of a run: its samples, its targets and the stamp of every job."""

import json
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from misty._base.hints import listed
from misty._io.atomic import write_if_changed
from misty._run import outfolder
from misty._run.config.checks import check_settings
from misty._run.config.cohort_checks import check_config
from misty._run.config.gather import Config, named_files
from misty._run.console import say
from misty._run.decisions.decide import decide
from misty._run.decisions.looks import Looks
from misty._run.reruns.inventory import Results
from misty._run.reruns.readiness import ready_for_dry_run, ready_for_run
from misty._run.reruns.settings import Request, stamps_by_name
from misty._run.reruns.stamps import compare
from misty._steps.registry import STEPS
from misty._store.paths import FILES, STATE, as_tsv, fit_path, folder_name, pattern_of


@dataclass(frozen=True)
class Plan:
    outdir: Path
    #: The size of each sample's file, by the name of the sample's folder.
    sizes: dict[str, int]
    #: The folders of each panel's samples, by the panel's folder. The largest panel is "".
    panels: dict[str, list[str]]
    #: The fits that each sample uses, if any, by its folder and the names of their files.
    fits: dict[str, dict[str, str]]
    #: The folders of the samples that are counted together, by that of the first.
    bundles: dict[str, list[str]]
    #: The folders of the samples in each one's batch, if it has one. Nodes need not know.
    batch_mates: dict[str, list[str]] = field(default_factory=dict)
    #: The earliest step whose stamp has changed, which the worker can get ready for.
    first_step: str | None = None
    #: In a dry run, new files that stand in for the stamps that a real run would renew.
    stand_ins: dict[str, str] = field(default_factory=dict)

    def stamp(self, name: str) -> str:
        path = _stamp_path(self.outdir, name)
        return self.stand_ins.get(path, path)

    def paths(self, name: str, panel: str) -> list[str]:
        """Return the path of one of `FILES`: of each fit, or of a panel's samples or bundles."""
        if "{fit}" in FILES[name]:
            fits = {used[name] for used in self.fits.values() if name in used}
            return [str(fit_path(self.outdir, name, fit)) for fit in sorted(fits)]
        pattern, folders = str(self.outdir / pattern_of(name, panel)), self.panels[panel]
        if "{bundle}" in pattern:
            return [pattern.replace("{bundle}", each) for each in folders if each in self.bundles]
        if "{sample}" in pattern:
            return [pattern.replace("{sample}", each) for each in folders]
        return [pattern]

    @cached_property
    def bundle_of(self) -> dict[str, str]:
        return {folder: first for first, folders in self.bundles.items() for folder in folders}

    def all_paths(self, name: str) -> list[str]:
        return list(
            dict.fromkeys(path for panel in self.panels for path in self.paths(name, panel))
        )

    def targets(self, config: Config) -> list[str]:
        """Return a result of each job that has to run. The inventory watches over the others."""
        steps = [step for step in STEPS.values() if step.wanted(config) and not step.on_demand]
        return [path for step in steps for path in self.all_paths(step.writes[0])]

    def jobs(self, config: Config, tables: Collection[str]) -> list[Results]:
        """Return every job's results, of which the `tables` are also written as TSV."""
        paths_of = replace(self, outdir=Path()).all_paths
        jobs: list[Results] = []
        for step in STEPS.values():
            if step.wanted(config):
                columns = [paths_of(name) for name in step.writes]
                columns += [[*map(as_tsv, paths_of(n))] for n in step.writes if n in tables]
                jobs += zip(*columns, strict=True)
        return jobs

    def fit_size(self, name: str, fit: str) -> int:
        """Return the size of the largest file among the samples that use a fit."""
        return max(
            self.sizes[folder] for folder, used in self.fits.items() if used.get(name) == fit
        )


def make_plan(config: Config, tables: Collection[str], scratch: Path | None = None) -> Plan:
    """Check the input and renew the stamps. Given a scratch folder, write nowhere else."""
    outdir = Path(config["outdir"])
    looks = Looks(outdir / STATE / "looks.json")
    request = _checked_request(config, looks)
    stamps = stamps_by_name(request)
    if scratch is None:
        outfolder.lock(outdir.resolve())
    comparisons = compare({Path(_stamp_path(outdir, name)): each for name, each in stamps.items()})
    hashed = [
        {"sample": each.wanted["settings"].get("sample"), "file": file}
        | {key: seen[key] for key in ("bytes", "sha256")}
        for each in comparisons
        for file, seen in each.wanted["files"].items()
    ]
    hashed = list({(row["sample"], row["file"]): row for row in hashed}.values())
    bytes_of = {row["file"]: row["bytes"] for row in hashed}
    sizes = {folder_name(s.name): bytes_of[str(s.file.absolute())] for s in request.samples}
    panels = {p.panel_folder: [*map(folder_name, p.sample_names)] for p in request.by_panel}
    mates = {k: v for part in request.by_panel for k, v in _batch_mates(part.batches).items()}
    fits = {folder_name(s.name): used for s in request.samples if (used := request.fit_jobs.of(s))}
    bundles = {
        folder_name(first): [*map(folder_name, names)]
        for part in request.by_panel
        for first, names in part.bundles.items()
    }
    changed = (s.step for s, c in zip(stamps.values(), comparisons, strict=True) if c.is_stale)
    plan = Plan(outdir, sizes, panels, fits, bundles, mates, next(changed, None))
    jobs = plan.jobs(config, tables)
    if scratch is None:
        ready_for_run(outdir, jobs, comparisons)
        looks.store()
        outfolder.record_run(outdir, config, hashed)
        write_if_changed(outdir / STATE / "plan.json", json.dumps([sizes, panels, fits, bundles]))
    else:
        plan.stand_ins.update(ready_for_dry_run(outdir, jobs, comparisons, scratch))
    return plan


def _checked_request(config: Config, looks: Looks) -> Request:
    check_settings(config)
    decisions = decide(config, looks)
    inputs = [*named_files(config).values(), *(sample.file for sample in decisions.samples)]
    outfolder.check_inputs_are_safe(Path(config["outdir"]), inputs)
    request = Request(config, decisions)
    if request.gated_samples and not config.get("learn_from"):
        reference = request.gated_samples[0].name
        say(f"Gates follow drift from {reference}. Set `follow_drift` to name another sample.")
    request.decide_valleys(looks)
    for decision in decisions.said:
        if decision.notable:
            say(decision.sentence)
    for warning in [*decisions.warnings, *check_config(config, request.sheet)]:
        say(f"warning: {warning}")
    for panel, part in zip(decisions.panels, request.by_panel, strict=True):
        if untested := [repr(name) for name in config["contrasts"] if name not in part.contrasts]:
            say(f"warning: the samples of panel {panel.name} cannot answer {listed(untested)}.")
    return request


def stored_plan(outdir: Path) -> Plan:
    """Return the plan of the run under way. Cluster jobs need not look at every file again."""
    return Plan(outdir, *json.loads((outdir / STATE / "plan.json").read_text()))


def _batch_mates(batches: dict[str, str]) -> dict[str, list[str]]:
    folders: dict[str, list[str]] = {}
    for sample, batch in batches.items():
        folders.setdefault(batch, []).append(folder_name(sample))
    return {folder_name(sample): folders[batch] for sample, batch in batches.items() if batch}


def _stamp_path(outdir: Path, name: str) -> str:
    return f"{outdir}/{STATE}/settings/{name}.json".removeprefix("./")
