"""Small studies of raw files with known answers, run in this process."""

import numpy as np
import pandas as pd

from misty._records.preparation import Prepared
from misty._run.config.gather import located
from misty._run.in_process import FITS, run_steps
from misty._simulate import raw
from misty._store.fits import fit_warnings
from misty._store.parquet import read_frame, read_sample
from misty._store.paths import path_of

DETECTORS = ["FITC-A", "PE-A", "APC-A"]
SPILL = np.array([[1, 0.25, 0.01], [0.03, 1, 0.1], [0, 0.02, 1]])
DYES = ["BV421", "BV510", "BV605", "BV786"]
SPECTRAL = [f"V{n}-A" for n in range(1, 13)]
SPECTRA = raw.spectra(len(DYES), len(SPECTRAL))
GLOW = np.exp(-(((np.arange(12) - 3) / 5) ** 2))  # The cells' autofluorescence.
LINEAR = {"name": "arcsinh", "cofactor": 1e7}  # So wide that sinh undoes it exactly.


class RawStudy:
    def __init__(self, folder):
        self.folder, self.out, self.rows = folder, folder / "out", {}

    def enrol(self, name, role="sample", **columns):
        self.rows[name] = {"sample": name, "file": f"{name}.fcs", "role": role, **columns}
        return self.folder / f"{name}.fcs"

    def tube(self, name, light, detectors=DETECTORS, *, markers=None, keywords=None, **columns):
        path, seed = self.enrol(name, **columns), sum(name.encode())
        raw.write_tube(path, light, detectors, markers=markers, keywords=keywords, seed=seed)
        return self

    def stain(self, name, row, stain, detectors=DETECTORS, *, share=0.5, bright=20_000, **more):
        light = raw.amounts(1500, np.array([share]), sum(name.encode()), bright) * row
        return self.tube(name, light, detectors, role="single_stain", stain=stain, **more)

    def stains(self, spill=SPILL, prefix="", **more):
        for detector, row in zip(DETECTORS, spill, strict=True):
            self.stain(prefix + detector[:-2], row, detector, **more)
        return self

    def cells(self, name="cells", spill=SPILL, **more):
        truth = raw.amounts(1500, np.array([0.5, 0.3, 0.2]), 1)
        self.tube(name, truth @ spill, markers=["CD3", "CD4", "CD19"], **more)
        return truth

    def spectral(self):
        """Add bead controls that are all positive, their unstained tubes, and cells."""
        for number, (dye, row) in enumerate(zip(DYES, SPECTRA, strict=True), 3):
            more = {"marker": f"CD{number}", "material": "beads"}
            self.stain(f"{dye} CD{number} (Beads)", row, dye, SPECTRAL, share=1, **more)
        glow = raw.amounts(1500, np.ones(1), 2, bright=2000) * GLOW
        self.tube("Unstained (Beads)", 0 * glow, SPECTRAL, role="unstained", material="beads")
        self.tube("Unstained (Cells)", glow, SPECTRAL, role="unstained", material="cells")
        truth = raw.amounts(1500, np.full(len(DYES), 0.3), 3)
        self.tube("blood", truth @ SPECTRA + glow, SPECTRAL)
        return truth

    def counts(self, name, ions, **columns):
        raw.write_counts(self.enrol(name, **columns), ions)
        return self

    def config(self, **config):
        sheet = self.folder / "samples.csv"
        pd.DataFrame(self.rows.values()).to_csv(sheet, index=False)
        paths = {"samples": str(sheet), "outdir": str(self.out)}
        return located(paths | {"transform": LINEAR, "qc": False} | config, self.folder)

    def run(self, *more_steps, **config):
        run_steps(self.config(**config), [*FITS, "ingest", "transform", *more_steps])
        return self

    def table(self, name):
        return pd.read_csv(self.out / "controls" / name, sep="\t", index_col="stain")

    def record(self, sample):
        return read_sample(path_of(self.out, "transformed", sample), Prepared)

    def events(self, sample):
        return read_frame(path_of(self.out, "transformed", sample))

    def values(self, sample, labels):
        return np.sinh(self.events(sample)[labels].to_numpy(float)) * LINEAR["cofactor"]

    def warnings(self):
        return " ".join(fit_warnings(self.out))


def mass_cells(events=4000, sensitivity=1.0):
    """Return the mean counts of cells with one bead in ten, and which events are beads."""
    bead, rng = np.arange(events) % 10 == 0, np.random.default_rng(0)
    ions = {name: np.where(bead, 2500.0, 0.3) for name in raw.EQ_BEADS}
    ions["Eu151Di"][1::10] = 3000  # An antibody on a bead's metal makes no bead.
    ions["Nd145Di"] = 400.0 * ~bead
    ions["Ir191Di"] = ~bead * rng.lognormal(np.log(1000), 0.1, events)
    return {name: counts * sensitivity for name, counts in ions.items()}, bead
