"""Which part of the config and the sheet each step gets, and therefore what reruns it.

A field of a step's settings is filled by the `Request`'s attribute of that name, or else by the
config's key. A `Path` among the values is a file that the job reads, and counts by its content.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

from misty._base.errors import InputError
from misty._cohort.phenotypes.given_cuts import OMITS
from misty._io.digest import hash_file
from misty._io.study.matrices import read_spillover
from misty._io.study.sheet import Sample
from misty._records.atlas import CellType
from misty._records.contrasts import ContrastSpec
from misty._records.panels import PanelEntry
from misty._records.preparation import PanelRow, SpilloverTable
from misty._records.record import Frozen, from_plain, to_plain
from misty._records.sheet import Sheet, SheetRow
from misty._records.valleys import ValleyCut
from misty._run.bundles import bundled
from misty._run.config.cohort_checks import read_cell_types, read_merges
from misty._run.config.gather import Config, named_files
from misty._run.config.gating_checks import gated_examples, group_of
from misty._run.decisions.decide import Decisions
from misty._run.decisions.looks import Looks
from misty._run.fits import FitJobs
from misty._run.reruns.fingerprint import hash_code, hash_values
from misty._run.reruns.stamps import Stamp
from misty._statistics.designs.design import plan_contrasts
from misty._steps.registry import STEPS, Step
from misty._store.paths import folder_name


class Request:
    """A checked config with its samples, and the values that steps need derived from them."""

    def __init__(
        self,
        config: Config,
        decisions: Decisions,
        panel: int | None = None,
        fit_jobs: FitJobs | None = None,
    ) -> None:
        """Given the place of a panel among the study's, hold only that panel's samples."""
        self.config, self.decisions, self._panel = config, decisions, panel
        chosen = None if panel is None else set(decisions.panels[panel].samples)
        self.samples = [s for s in decisions.samples if chosen is None or s.name in chosen]
        self.panel_folder = decisions.panels[panel].name if panel else ""
        self.fit_jobs = fit_jobs or FitJobs(config, decisions.samples)
        self.decisions_said, self.decision_warnings = decisions.said, decisions.warnings
        self.has_other_panels = len(decisions.panels) > 1
        self._files = named_files(config)
        self._read_spillover = cache(read_spillover)
        self.has_panel, self.has_atlas = "panel" in config, "atlas" in config
        self.has_gating = "gating" in config
        self.has_contrasts = bool(config["contrasts"])
        self.parents = sorted(config.get("subclusters", {}))
        self.max_channels: int = config["project"]["max_channels"]
        self.max_bins: int | None = config["histogram"].get("max_bins")
        self.valley_cuts: dict[str, list[ValleyCut | None]] = {}

    def decide_valleys(self, looks: Looks) -> None:
        """Decide where the gates with `keep` cut, once the rest of `transform` is settled."""
        if not any("keep" in gate for gate in self.config.get("gates", [])):
            return
        # Only such a study waits for the kernels to load while its run is planned.
        from misty._run.decisions.valleys import decide_valleys

        samples: list[Any] = [(s, settings_of(STEPS["transform"], self, s)) for s in self.samples]
        dataset = self.config.get("dataset")
        self.valley_cuts, said = decide_valleys(samples, self.batches, dataset, looks)
        self.decisions.said += said

    def parts_for(self, step: Step) -> "list[Request]":
        """Return this request, or one for each panel if the step runs for each."""
        return self.by_panel if step.is_per_panel else [self]

    @cached_property
    def by_panel(self) -> "list[Request]":
        return [
            Request(self.config, self.decisions, i, self.fit_jobs)
            for i in range(len(self.decisions.panels))
        ]

    @cached_property
    def panels(self) -> list[PanelEntry]:
        """All of the study's panels, if it has several."""
        return [
            PanelEntry(
                name=p.name, folder=p.name if i else "", markers=p.markers, samples=len(p.samples)
            )
            for i, p in enumerate(self.decisions.panels)
            if self.has_other_panels
        ]

    @cached_property
    def contrasts(self) -> dict[str, Any]:
        """The config's contrasts. Of several panels, each gets those that it can answer."""
        asked = self.config["contrasts"]
        if self._panel is None or not self.has_other_panels:
            return asked
        return {name: asked[name] for name in asked if self._can_answer(name)}

    def _can_answer(self, contrast: str) -> bool:
        asked = {contrast: from_plain(self.config["contrasts"][contrast], ContrastSpec)}
        try:
            plan_contrasts(asked, self.sheet, self.config.get("batch"))
        except InputError:
            return False
        return True

    @cached_property
    def sheet(self) -> Sheet:
        rows = [SheetRow(sample=s.name, role=s.role, columns=s.columns) for s in self.samples]
        return Sheet(rows)

    @cached_property
    def sample_names(self) -> list[str]:
        return [sample.name for sample in self.samples]

    @cached_property
    def bundles(self) -> dict[str, list[str]]:
        """With a frozen atlas a sample's counts outlast changes to others, so it stands alone."""
        return bundled(self.samples, singly=self.has_atlas)

    @cached_property
    def bundle_of(self) -> dict[str, str]:
        return {name: first for first, names in self.bundles.items() for name in names}

    def samples_for(self, step: Step) -> list[Sample]:
        """Return a sample for each job of a step: the job's own, or the first of its bundle."""
        return [s for s in self.samples if step.scope != "bundle" or s.name in self.bundles]

    @cached_property
    def sample_files(self) -> dict[str, str]:
        return {sample.name: str(sample.file.absolute()) for sample in self.samples}

    @cached_property
    def atlas_sheet(self) -> Sheet:
        return self.sheet.only([self.config.get("batch"), self.config.get("anchor"), OMITS])

    @cached_property
    def cutoffs(self) -> list[PanelRow]:
        return self.decisions.panels[self._panel or 0].cutoffs

    @cached_property
    def cell_types(self) -> dict[str, CellType]:
        return read_cell_types(self.config)

    @cached_property
    def populations(self) -> dict[str, list[str]]:
        return read_merges(self.config)

    @cached_property
    def batches(self) -> dict[str, str]:
        return self.sheet.batches(self.config.get("batch"))

    @cached_property
    def frozen_bases(self) -> dict[str, str]:
        """By sample, a hash of what a frozen atlas makes of it. Only its own batch has a say."""
        if not self.has_atlas:
            return {}
        settings = to_plain(settings_of(STEPS["atlas"], self))
        rows = settings.pop("atlas_sheet")["rows"]
        del settings["bundle_of"]
        settings["atlas"] = hash_file(self._files["atlas"])
        together = defaultdict(list)
        for row in rows:
            batch = self.batches[row["sample"]]
            together[batch, "" if batch else row["sample"]].append(row)
        bases: dict[str, str] = {}
        for mates in together.values():
            basis = hash_values(hash_code("atlas"), settings, mates)
            bases |= {row["sample"]: basis for row in mates}
        return bases

    @cached_property
    def gated_samples(self) -> list[Sample]:
        """Those that others take their gates from. Asking for them checks all of `gating`."""
        return gated_examples(self.config, self.samples)

    @cached_property
    def gated_examples(self) -> list[Frozen | None]:
        return [settings_of(STEPS["ingest"], self, sample) for sample in self.gated_samples]

    def compensation_of(self, sample: Sample) -> str | SpilloverTable:
        matrix = sample.matrix or self._files.get("compensation")
        return self._read_spillover(matrix) if matrix else self.config["compensation"]


#: The fields whose values differ from sample to sample.
_OF_SAMPLE: dict[str, Callable[[Request, Sample], Any]] = {
    "sample": lambda _, sample: sample.name,
    "bundle": lambda request, sample: request.bundles[sample.name],
    "source": lambda _, sample: sample.file.absolute(),
    "part": lambda _, sample: sample.part,
    "panel": lambda request, sample: request.decisions.panel_rows[sample.name],
    "study": lambda request, sample: request.decisions.choices[sample.name],
    "valleys": lambda request, sample: request.valley_cuts.get(sample.name, []),
    "columns": lambda _, sample: sample.columns,
    "frozen_basis": lambda request, sample: request.frozen_bases.get(sample.name),
    "sample_gating_group": lambda request, sample: group_of(request.config, sample),
    "compensation": Request.compensation_of,
    "fits": lambda request, sample: request.fit_jobs.of(sample),
    "barcode": lambda request, sample: request.fit_jobs.barcodes.get(sample.name),
}


def settings_of(step: Step, request: Request, sample: Sample | None = None) -> Frozen | None:
    """Return a step's settings: for this sample, if they differ between samples."""
    if step.settings is None:
        return None
    values = {}
    for field in step.settings.__struct_fields__:
        if sample and field in _OF_SAMPLE:
            values[field] = _OF_SAMPLE[field](request, sample)
        elif hasattr(request, field):
            values[field] = getattr(request, field)
        elif field in request.config:
            values[field] = request.config[field]
    return from_plain(values, step.settings)


def stamp_name(step: Step, panel: str = "") -> str:
    """Return `step`, or `step/{sample}` if each sample or bundle has its own settings."""
    if step.scope == "fit":
        return f"{step.name}/{{fit}}_"  # A fit's name may be empty, or end in a slash.
    fields = step.settings.__struct_fields__ if step.settings else ()
    own = step.scope != "cohort" and any(field in _OF_SAMPLE for field in fields)
    name = f"{step.name}/{{sample}}" if own else step.name
    return f"panels/{panel}/{name}" if panel else name


def stamps_by_name(study: Request) -> dict[str, Stamp]:
    """Return the stamps of all jobs that the config asks for."""
    stamps: dict[str, Stamp] = {}
    for step in STEPS.values():
        for request in study.parts_for(step):
            stamps |= _stamps(step, request)
    return stamps


def _stamps(step: Step, request: Request) -> dict[str, Stamp]:
    name = stamp_name(step, request.panel_folder)
    # The wide table may be asked for by its path alone.
    if not step.wanted(request.config) and step.name != "export_wide":
        return {}
    if step.scope == "fit":
        fits = request.fit_jobs.of_step(step).items()
        return {name.format(fit=fit): Stamp.of(step.name, settings) for fit, settings in fits}
    if "{sample}" not in name:
        return {name: Stamp.of(step.name, settings_of(step, request))}
    return {
        name.format(sample=folder_name(sample.name)): Stamp.of(
            step.name, settings_of(step, request, sample)
        )
        for sample in request.samples_for(step)
    }
