"""Every step, in an order in which they can run. Importing this loads none of them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal

from misty._records.atlas import AtlasSettings
from misty._records.clustering import ClusterSettings, HistogramSettings, ProjectSettings
from misty._records.contrasts import DifferentialSettings
from misty._records.corrections import (
    CONTROLS,
    BarcodeSettings,
    BeadSettings,
    ControlsSettings,
    CorrectedExportSettings,
)
from misty._records.counts import CountSettings
from misty._records.gated import (
    FitGatesSettings,
    GateExportSettings,
    GateSettings,
    GateTablesSettings,
    ReadGatesSettings,
    follows_drift,
)
from misty._records.preparation import TransformSettings
from misty._records.record import Frozen
from misty._records.report import ReportSettings
from misty._records.source import IngestSettings
from misty._records.subclusters import ParentDrawSettings, SubclusterSettings
from misty._records.tables import AnndataExportSettings, FcsExportSettings, TablesSettings
from misty._store.paths import FILES


@dataclass(frozen=True)
class Step:
    """A rule's work: the function `name`, which takes its files by name, and then `settings`."""

    name: str
    #: "sample" is a link of the chain that clusters each sample, and "cohort" runs once.
    #: "recount" runs for each sample, beside or after the chain.
    #: "bundle" runs for each of the groups of samples that `_run/bundles.py` makes.
    #: "fit" runs before the chain, for each of the fits that `_run/fits.py` lists.
    scope: Literal["fit", "sample", "cohort", "recount", "bundle"]
    #: Names in `_store.paths.FILES`. `outdir` is for finding the files of every sample.
    reads: tuple[str, ...]
    writes: tuple[str, ...]
    #: Its fields are config keys, or values that `_run/reruns/settings.py` derives.
    settings: type[Frozen] | None = None
    #: Its module in this package, if that has another name.
    module: str | None = None
    #: Whether a config asks for it, if not all do. No step is handed an unwanted step's files.
    when: Callable[[Mapping[str, Any]], object] | None = None
    #: Whether a sample can fail here. The last file that the step reads has the sample's record.
    fails_sample: bool = False
    #: Whether its files are made only when a later step needs them, so that users may delete them.
    on_demand: bool = False

    @property
    def module_name(self) -> str:
        return f"misty._steps.{self.module or self.name}"

    @property
    def is_per_panel(self) -> bool:
        """Whether it runs for each of a study's panels, and sees only that panel's samples."""
        return FILES[self.writes[0]].startswith("cohort/")

    def wanted(self, config: Mapping[str, Any]) -> bool:
        return self.when is None or bool(self.when(config))

    def function(self) -> Callable[..., None]:
        return getattr(import_module(self.module_name), self.name)


def _fit(
    name: str, file: str, settings: type[Frozen], when: Callable[[Mapping[str, Any]], object]
) -> Step:
    return Step(name, "fit", (), (file,), settings, module="fits", when=when)


_ORDER = [
    _fit("fit_spillover", "spillover", ControlsSettings, lambda c: c["compensation"] == CONTROLS),
    _fit("fit_spectra", "spectra", ControlsSettings, lambda config: "unmixing" in config),
    _fit("fit_beads", "beads", BeadSettings, lambda config: "beads" in config),
    _fit("debarcode", "barcodes", BarcodeSettings, lambda config: "barcodes" in config),
    Step(
        "ingest",
        "sample",
        ("barcodes",),
        ("events",),
        IngestSettings,
        fails_sample=True,
        on_demand=True,
    ),
    Step(
        "transform",
        "sample",
        reads=("spillover", "spectra", "beads", "events"),
        writes=("transformed",),
        settings=TransformSettings,
        fails_sample=True,
    ),
    Step(
        "project",
        "sample",
        ("transformed",),
        ("projected",),
        ProjectSettings,
        fails_sample=True,
        on_demand=True,
    ),
    Step(
        "histogram",
        "sample",
        reads=("transformed", "projected"),
        writes=("histogram",),
        settings=HistogramSettings,
        fails_sample=True,
        on_demand=True,
    ),
    Step(
        "cluster",
        "sample",
        reads=("transformed", "projected", "histogram"),
        writes=("labels", "summary", "clusters"),
        settings=ClusterSettings,
        fails_sample=True,
    ),
    Step(
        "report",
        "sample",
        reads=("transformed", "projected", "histogram", "labels", "clusters"),
        writes=("page",),
    ),
    Step(
        "read_gates",
        "cohort",
        reads=(),
        writes=("workspace",),
        settings=ReadGatesSettings,
        module="gate",
        when=lambda config: "gating" in config,
    ),
    Step(
        "fit_gates",
        "cohort",
        reads=("workspace",),
        writes=("gate_model", "gate_accuracy"),
        settings=FitGatesSettings,
        when=lambda config: config.get("learn_from") or follows_drift(config),
    ),
    Step(
        "gate",
        "recount",
        reads=("events", "workspace", "gate_model"),
        writes=("gates",),
        settings=GateSettings,
        when=lambda config: "gating" in config,
    ),
    Step(
        "atlas",
        "cohort",
        reads=("outdir",),
        writes=("atlas", "assignments", "cells", "cuts"),
        settings=AtlasSettings,
    ),
    Step(
        "draw_parents",
        "bundle",
        reads=("outdir", "atlas", "assignments"),
        writes=("parents",),
        settings=ParentDrawSettings,
        module="subclusters",
        when=lambda config: config.get("subclusters"),
    ),
    Step(
        "subclusters",
        "cohort",
        reads=("outdir", "atlas"),
        writes=("subclusters",),
        settings=SubclusterSettings,
        when=lambda config: config.get("subclusters"),
    ),
    Step(
        "count",
        "bundle",
        reads=("outdir", "atlas", "assignments", "subclusters"),
        writes=("membership", "tally", "draw"),
        settings=CountSettings,
    ),
    Step(
        "tables",
        "cohort",
        reads=("outdir", "atlas", "assignments", "cells", "subclusters"),
        writes=(
            "samples",
            "all_clusters",
            "populations",
            "abundance",
            "expression",
            "gated",
            "gated_expression",
            "sample_cuts",
        ),
        settings=TablesSettings,
    ),
    Step(
        "gate_tables",
        "cohort",
        reads=("outdir", "populations"),
        writes=("gate_counts", "gate_drift", "gate_overlap"),
        settings=GateTablesSettings,
        when=lambda config: "gating" in config,
    ),
    Step(
        "differential",
        "cohort",
        reads=(
            "atlas",
            "samples",
            "abundance",
            "expression",
            "gated",
            "gated_expression",
            "sample_cuts",
        ),
        writes=("differential", "tests"),
        settings=DifferentialSettings,
    ),
    Step(
        "cohort_report",
        "cohort",
        reads=(
            "outdir",
            "atlas",
            "assignments",
            "cells",
            "samples",
            "populations",
            "abundance",
            "expression",
            "gated",
            "gated_expression",
            "sample_cuts",
            "tests",
            "gate_counts",
            "gate_drift",
            "gate_overlap",
            "gate_accuracy",
        ),
        writes=("cohort_page", "names", "figures"),
        settings=ReportSettings,
    ),
    Step(
        "export_fcs",
        "recount",
        reads=("outdir", "populations"),
        writes=("fcs",),
        settings=FcsExportSettings,
        module="export",
        when=lambda config: "fcs" in config["exports"],
    ),
    Step(
        "export_anndata",
        "recount",
        reads=("outdir", "populations"),
        writes=("h5ad",),
        settings=AnndataExportSettings,
        module="export",
        when=lambda config: "anndata" in config["exports"],
    ),
    Step(
        "export_corrected",
        "recount",
        reads=("spillover", "spectra", "beads", "events", "transformed"),
        writes=("corrected",),
        module="corrected",
        settings=CorrectedExportSettings,
        when=lambda config: "corrected" in config["exports"],
    ),
    Step(
        "export_gates",
        "cohort",
        reads=("outdir", "atlas", "assignments", "populations"),
        writes=("exported_gates",),
        settings=GateExportSettings,
        module="gate_export",
        when=lambda config: "gates" in config["exports"],
    ),
    Step(
        "export_wide",
        "cohort",
        reads=("samples", "abundance", "gated"),
        writes=("wide",),
        module="export",
        when=lambda config: "wide" in config["exports"],
    ),
]

STEPS = {step.name: step for step in _ORDER}
SAMPLE_CHAIN = [step.name for step in _ORDER if step.scope == "sample"]
WRITERS = {name: step for step in _ORDER for name in step.writes}
