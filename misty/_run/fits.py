"""The fits that a config asks for, and which of them each sample uses.

A fit is a job of its own: for a set of controls, for a file's beads, for a pool's barcodes. It is
known by the name of its file in `_store.paths.FILES` and by its `{fit}` there.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from misty._base.errors import InputError
from misty._base.hints import did_you_mean, listed
from misty._base.spelling import name_key
from misty._io.study.barcode_key import read_barcode_key
from misty._io.study.sheet import Sample, sample_name
from misty._io.study.spectra import read_spectra
from misty._records.corrections import (
    CONTROLS,
    BarcodeKey,
    BarcodeSettings,
    BeadSettings,
    Control,
    ControlsSettings,
    EventFile,
)
from misty._records.record import Frozen
from misty._run.config.gather import Config
from misty._steps.registry import Step
from misty._store.paths import folder_name

_STAIN_ROLES, _BLANK_ROLE = ("singlestain", "singlestained"), "unstained"
_SEPARATION = 0.3


class FitJobs:
    def __init__(self, config: Config, samples: Sequence[Sample]) -> None:
        self._settings: dict[str, dict[str, Frozen]] = defaultdict(dict)
        self.barcodes: dict[str, int] = {}  # Each barcoded sample's row in the key.
        self._config, self._samples = config, samples
        self._used: dict[str, dict[str, str]] = defaultdict(dict)
        _check_keys(config)
        if config["compensation"] == CONTROLS:
            self._add_controls("spillover", "compensation")
        if config.get("unmixing") == CONTROLS:
            self._add_controls("spectra", "unmixing")
        elif "unmixing" in config:
            settings = ControlsSettings(name="", spectra=read_spectra(Path(config["unmixing"])))
            for sample in samples:
                self._add(sample, "spectra", "", settings)
        key = read_barcode_key(Path(config["barcodes"])) if "barcodes" in config else None
        pools = _pool_names([s for s in samples if key and s.column("barcode")])
        for sample in samples:
            pooled = sample.file in pools and sample.column("barcode")
            name = pools[sample.file] if pooled else sample.name
            if key and pooled:
                self._add_barcode(sample, name, key)
            if "beads" in config and not _is_stain(sample):
                self._add_beads(sample, name)

    def of(self, sample: Sample) -> dict[str, str]:
        """Return the fit that a sample uses, by the name of its file."""
        return self._used.get(sample.name, {})

    def of_step(self, step: Step) -> dict[str, Frozen]:
        """Return the settings of a fitting step's jobs, by fit."""
        return self._settings.get(step.writes[0], {})

    def _add(self, sample: Sample, name: str, fit: str, settings: Frozen) -> None:
        if self._settings[name].setdefault(fit, settings) != settings:
            raise InputError(f"config: {name}: two files are called {fit!r}. Rename one.")
        self._used[sample.name][name] = fit

    def _file(self, sample: Sample) -> EventFile:
        return EventFile(sample.file.absolute(), sample.part, self._config.get("dataset"))

    def _add_beads(self, sample: Sample, name: str) -> None:
        beads, baseline = self._config["beads"], self._config.get("bead_baseline", {})
        settings = BeadSettings(
            name=name,
            file=self._file(sample),
            masses=[] if beads == "auto" else beads,
            baseline={int(mass): counts for mass, counts in baseline.items()},
        )
        self._add(sample, "beads", folder_name(name), settings)

    def _add_barcode(self, sample: Sample, pool: str, key: BarcodeKey) -> None:
        barcode, known = sample.column("barcode"), [name.casefold() for name in key.names]
        if barcode.casefold() not in known:
            raise InputError(
                f"config: barcodes: {key.file} has no barcode {barcode!r}, which the sheet gives "
                f"to {sample.name}. {did_you_mean(barcode, key.names)}"
            )
        self.barcodes[sample.name] = known.index(barcode.casefold())
        separation = self._config.get("barcode_separation", _SEPARATION)
        settings = BarcodeSettings(
            name=pool, file=self._file(sample), key=key, separation=separation
        )
        self._add(sample, "barcodes", folder_name(pool), settings)

    def _add_controls(self, name: str, key: str) -> None:
        column = self._config.get("controls_by")
        sets = _control_sets(self._samples, column, key)
        wanted = self._config.get("autofluorescence", True)
        if isinstance(wanted, list):
            blanks = [sample.name for sample in self._samples if sample.role == _BLANK_ROLE]
            for unknown in (sample for sample in wanted if sample not in blanks):
                raise InputError(
                    f"config: autofluorescence: {unknown!r} is not a sample with the role "
                    f"`unstained`. {did_you_mean(unknown, blanks)}"
                )
        settings = {
            value: ControlsSettings(
                name=value,
                controls=[(_control(tube), self._file(tube)) for tube in tubes],
                autofluorescence=wanted,
            )
            for value, tubes in sets.items()
        }
        for sample in self._samples:
            value = sample.column(column) if column else ""
            if sample.role != "sample" and not value:
                value = max(sets, key=bool)  # The shared controls may be too few for a matrix.
            if sample.matrix and name == "spillover":
                continue
            if value not in sets and "" not in sets:
                raise InputError(
                    f"config: controls_by: {sample.name} has {value!r} in the column {column!r}, "
                    f"and no single stain does. Give it one of {listed(map(repr, sets))}, or add "
                    "its controls."
                )
            value = value if value in sets else ""
            self._add(sample, name, f"sets/{folder_name(value)}/" if value else "", settings[value])


def _check_keys(config: Config) -> None:
    from_controls = CONTROLS in (config["compensation"], config.get("unmixing"))
    if config["compensation"] == CONTROLS and "unmixing" in config:
        raise InputError(
            "config: `unmixing` and `compensation: controls` do the same work. Keep `unmixing` "
            "for a spectral cytometer, and `compensation` for any other."
        )
    for key, needs, is_there in (
        ("controls_by", "`compensation: controls` or `unmixing: controls`", from_controls),
        ("autofluorescence", "`unmixing: controls`", config.get("unmixing") == CONTROLS),
        ("bead_baseline", "`beads`", "beads" in config),
        ("barcode_separation", "`barcodes`", "barcodes" in config),
    ):
        if key in config and not is_there:
            raise InputError(
                f"config: `{key}` does nothing without {needs}. Add that, or remove it."
            )
    own = Path(config["outdir"], "controls").resolve()
    for key, name in (("compensation", "spillover.tsv"), ("unmixing", "spectra.tsv")):
        path = Path(config.get(key, "")).resolve()
        if path.name == name and path.is_relative_to(own):
            raise InputError(
                f"config: {key}: this run would replace or clear {path}. Copy it out of the "
                "results, and name the copy."
            )
    for mass in config.get("bead_baseline", {}):
        if not mass.isdecimal():
            raise InputError(f"config: bead_baseline: {mass!r} is no mass. Write `140: 2500`.")


def _control_sets(
    samples: Sequence[Sample], column: str | None, key: str
) -> dict[str, list[Sample]]:
    """Return the controls by their value in a column. Those with none serve in every set."""
    if column and not any(name_key(column) in map(name_key, s.columns) for s in samples):
        known = dict.fromkeys(name for sample in samples for name in sample.columns)
        hint = did_you_mean(column, known)
        raise InputError(f"config: controls_by: the sheet has no column {column!r}. {hint}")
    if not any(map(_is_stain, samples)):
        raise InputError(
            f"config: `{key}: controls` needs controls, but no sample has the role `single_stain`. "
            "List them in a sample sheet; `misty init` writes one."
        )
    if bare := [s.name for s in samples if _is_stain(s) and not s.column("stain").strip("| ")]:
        raise InputError(
            f"config: `{key}: controls`: the sheet has no `stain` for {listed(bare)}. Give each "
            "single stain its detector or dye in that column; `misty init` finds them."
        )
    tubes = defaultdict(list)
    for sample in samples:
        if _is_stain(sample) or sample.role == _BLANK_ROLE:
            tubes[sample.column(column) if column else ""].append(sample)
    shared, sets = tubes.get("", []), {}
    for value, own in sorted(tubes.items()):
        has = {_purpose(tube) for tube in own}
        together = own + [tube for tube in shared if _purpose(tube) not in has]
        if any(map(_is_stain, together)):
            sets[value] = together
    return sets


def _is_stain(sample: Sample) -> bool:
    return name_key(sample.role) in _STAIN_ROLES


def _control(sample: Sample) -> Control:
    if not _is_stain(sample):
        return Control(sample.name, material=sample.column("material"))
    return Control(sample.name, *map(sample.column, ("stain", "marker", "material")))


def _purpose(sample: Sample) -> tuple[str, str]:
    control = _control(sample)
    return name_key(control.stain), "" if control.stain else name_key(control.material)


def _pool_names(parts: Sequence[Sample]) -> dict[Path, str]:
    """Name each pooled file. Where names clash, its folder's name tells them apart."""
    names = {part.file: sample_name(part.file) for part in parts}
    uses = Counter(names.values())
    return {f: f"{f.parent.name}_{name}" if uses[name] > 1 else name for f, name in names.items()}
