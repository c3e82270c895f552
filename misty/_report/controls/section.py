"""The section that judges a run's controls, beads and barcodes."""

from collections.abc import Sequence
from typing import NamedTuple

from misty._records.corrections import BarcodeYields, BeadFit, ControlsFit, FailedFit
from misty._report.cohort.section import Section
from misty._report.controls import mass, stains
from misty._report.figures.figure import Figure

AnyFit = ControlsFit | BeadFit | BarcodeYields | FailedFit

# A set's figures take about a megabyte. Sets with faults are drawn first.
_MOST_DRAWN = 6
_CORRECTIONS = {
    "spillover": "Data were compensated with a spillover matrix from {}.",
    "metals": "Data were compensated by non-negative least squares, with a matrix from {}.",
    "spectra": "Data were unmixed by ordinary least squares, with spectra from {}.",
}


class DrawnControls(NamedTuple):
    fit: ControlsFit
    figures: dict[str, Figure]


class ControlsContent(NamedTuple):
    failures: list[str]
    sets: list[DrawnControls]
    beads: list[BeadFit]
    drift: Figure | None
    pools: list[tuple[BarcodeYields, Figure]]

    @property
    def methods(self) -> str:
        """Return what was done before any matrix, in sentences for the page's methods."""
        steps = (
            (self.drift, "Mass channels were normalised by beads (Finck et al. 2013)."),
            (self.pools, "Pooled files were split by their barcodes (Zunder et al. 2015)."),
        )
        return " ".join(sentence for done, sentence in steps if done)

    @property
    def correction(self) -> str:
        """Return a sentence on the fitted matrix or spectra, if there are any."""
        for fit, _ in self.sets:
            source = "single-stained controls" if fit.judged else fit.mixing.source
            return _CORRECTIONS[fit.mixing.method].format(source)
        return ""


def controls_section(fits: Sequence[AnyFit]) -> Section | None:
    """Return the section, unless the run has no fit."""
    if not fits:
        return None
    matrices = [fit for fit in fits if isinstance(fit, ControlsFit)]
    drawn = sorted(matrices, key=lambda fit: not fit.warnings)[:_MOST_DRAWN]
    beads = [fit for fit in fits if isinstance(fit, BeadFit)]
    found = [fit for fit in beads if fit.gate]
    pools = [fit for fit in fits if isinstance(fit, BarcodeYields)]
    content = ControlsContent(
        failures=[fit.failed for fit in fits if isinstance(fit, FailedFit)],
        sets=[
            DrawnControls(
                fit, _figures(fit, _stem("controls", place, matrices)) if fit in drawn else {}
            )
            for place, fit in enumerate(matrices)
        ],
        beads=beads,
        drift=mass.drift_figure("bead_drift", found) if found else None,
        pools=[
            (pool, mass.yields_figure(_stem("barcodes", place, pools), pool))
            for place, pool in enumerate(pools)
        ],
    )
    figures = [figure for each in content.sets for figure in each.figures.values()]
    figures += [*filter(None, [content.drift]), *(figure for _, figure in content.pools)]
    topics = {"controls": matrices, "beads": beads, "barcodes": pools}
    title = ", ".join(word for word, there in topics.items() if there).capitalize() or "Controls"
    return Section("controls", title, "cohort/controls.html", content, figures, _alerts(content))


def _stem(word: str, place: int, all_of_them: Sequence[AnyFit]) -> str:
    return f"{word}_{place + 1}" if len(all_of_them) > 1 else word


def _figures(fit: ControlsFit, stem: str) -> dict[str, Figure]:
    figures = {}
    if fit.mixing.method == "spectra":
        figures["spectra"] = stains.spectra_figure(f"{stem}_spectra", fit.mixing)
        figures["similarity"] = stains.similarity_figure(f"{stem}_similarity", fit.mixing)
    else:
        figures["spillover"] = stains.spillover_figure(f"{stem}_spillover", fit)
    if fit.judged:
        figures["gates"] = stains.gates_figure(f"{stem}_gates", fit)
        figures["leftover"] = stains.leftover_figure(f"{stem}_leftover", fit)
        figures["spreading"] = stains.spreading_figure(f"{stem}_spreading", fit)
    return figures


def _alerts(content: ControlsContent) -> list[str]:
    faulty = sum(bool(one.faults) for each in content.sets for one in each.fit.judged)
    counts = {
        "fit failed": len(content.failures),
        "control to check": faulty,
        "file without beads": sum(fit.gate is None for fit in content.beads),
        "pool to check": sum(bool(pool.warnings) for pool, _ in content.pools),
    }
    return [
        f"{count} {words if count == 1 else words.replace(' ', 's ', 1)}"
        for words, count in counts.items()
        if count
    ]
