"""Unmixing beside one BLAS product, metals beside SciPy's nnls, and the memory of both steps."""

import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from scipy.optimize import nnls

from benchmarks.measure import best_seconds, print_table
from misty._correction.compensation import compensate_counts
from misty._correction.mass.metals import possible_spills
from misty._correction.unmixing import unmix
from misty._numerics.threads import limit_threads
from misty._run.in_process import run_steps
from misty._simulate import raw

EVENTS = 1_000_000
DETECTORS, DYES = 64, 40
MASSES = list(range(137, 177))
LOOPED = 20_000  # SciPy's time is measured on so many events, and scaled.
STEPS = ("fit_spectra", "fit_spillover", "fit_beads", "ingest", "transform")


def main(events: int = EVENTS) -> None:
    with limit_threads(1):
        rows = [_unmixing(events), _metals(events)]
    print_table(f"{events:,} events; metals on one thread", rows)
    print_table("Peak memory of each step, in sizes of the file (target: 3)", _memory(events))


def _unmixing(events: int) -> dict[str, object]:
    spectra = raw.spectra(DYES, DETECTORS)
    light = np.ascontiguousarray((raw.amounts(events, np.full(DYES, 0.2), 0) @ spectra).T, "f4")
    weights = np.ascontiguousarray(np.linalg.pinv(spectra).T, np.float32)
    difference = np.abs(unmix(light, spectra) - weights @ light).max()
    ours, theirs = (
        best_seconds(lambda: unmix(light, spectra)),
        best_seconds(lambda: weights @ light),
    )
    task = f"unmix {DETECTORS} detectors (target: 0.5 times as fast as BLAS)"
    return _row(task, ours, theirs, difference)


def _metals(events: int) -> dict[str, object]:
    spillover = _metal_spillover()
    counts = np.random.default_rng(0).poisson(_ions(events) @ spillover).T.astype("f4", order="C")
    first, system = counts[:, :LOOPED].T.astype(float), np.ascontiguousarray(spillover.T)

    def compensated() -> np.ndarray:
        values = counts.copy()  # Timed too, since the loop returns new arrays.
        compensate_counts(values, range(len(values)), spillover)
        return values

    def looped() -> np.ndarray:
        return np.array([nnls(system, event)[0] for event in first])

    difference = np.abs(compensated()[:, :LOOPED].T - looped()).max()
    theirs = best_seconds(looped, 1) * events / len(first)
    task = f"compensate {len(MASSES)} metals (target: 20 times as fast as nnls)"
    return _row(task, best_seconds(compensated), theirs, difference)


def _row(task: str, ours: float, theirs: float, difference: float) -> dict[str, object]:
    times = {"Misty (s)": ours, "peer (s)": theirs, "times as fast": theirs / ours}
    return {"task": task, **times, "largest difference": float(difference)}


def _metal_spillover() -> np.ndarray:
    """Return spills of up to 4% into all that neodymium, dysprosium and ytterbium can reach."""
    elements = np.repeat(["Nd", "Dy", "Yb"], [16, 13, 11])
    reach = [possible_spills(*isotope, MASSES) for isotope in zip(elements, MASSES, strict=True)]
    spillover = np.array(reach) * np.random.default_rng(0).uniform(0, 0.2, (len(MASSES),) * 2) ** 2
    np.fill_diagonal(spillover, 1)
    return spillover


def _ions(events: int) -> np.ndarray:
    return raw.amounts(events, np.full(len(MASSES), 0.3), 1, bright=300) + 0.2


def _memory(events: int) -> list[dict[str, object]]:
    rows = []
    for kind, write in (("spectral", _write_spectral), ("mass", _write_mass)):
        with tempfile.TemporaryDirectory() as scratch:
            for size, count in (("small", 5_000), ("large", events)):
                (folder := Path(scratch, size)).mkdir()
                write(folder, count)
            size_of_file = (folder / "cells.fcs").stat().st_size
            for step in ("fit_beads",) * (kind == "mass") + STEPS[-2:]:
                command = [sys.executable, "-m", __spec__.name, scratch, kind, step]
                grown = int(subprocess.run(command, check=True, capture_output=True).stdout)
                rows.append({"file": kind, "step": step, "times the file": grown / size_of_file})
    return rows


def _write_spectral(folder: Path, events: int) -> None:
    spectra = raw.spectra(DYES, DETECTORS)
    names = [f"{laser}{n}-A" for laser in ("UV", "V", "B", "R") for n in range(1, 17)]
    light = raw.amounts(events, np.full(DYES, 0.2), 0).astype("f4") @ spectra.astype("f4")
    raw.write_tube(folder / "cells.fcs", light, names)
    dyes = pd.Index([f"dye{n}" for n in range(DYES)], name="stain")
    pd.DataFrame(spectra, dyes, names).to_csv(folder / "spectra.csv")
    (folder / "samples.csv").write_text("file\ncells.fcs\n")


def _write_mass(folder: Path, events: int) -> None:
    names, spillover = [f"Nd{mass}Di" for mass in MASSES], _metal_spillover()
    bead = np.arange(events) % 20 == 0
    ions = dict(zip(names, (_ions(events) @ spillover).T, strict=True))
    for name in raw.EQ_BEADS:
        ions[f"Nd{name[2:]}"][bead] = 2500
    raw.write_counts(folder / "cells.fcs", ions | {"Ir191Di": 800.0 * ~bead})
    stains = 1000 * spillover.repeat(50, axis=0)
    no_dna = {"Ir191Di": np.zeros(len(stains))}
    raw.write_counts(folder / "stains.fcs", dict(zip(names, stains.T, strict=True)) | no_dna)
    sheet = f"file,role,stain\ncells.fcs,,\nstains.fcs,single_stain,{'|'.join(names)}\n"
    (folder / "samples.csv").write_text(sheet)


def _print_growth(scratch: str, kind: str, step: str) -> None:
    """Print by how many bytes a step raises this process's memory, once a small file warmed it."""

    def run(size: str, steps: tuple[str, ...]) -> None:
        folder = Path(scratch, size)
        config = {"samples": str(folder / "samples.csv"), "outdir": str(folder / "out")}
        if kind == "spectral":
            run_steps(config | {"unmixing": str(folder / "spectra.csv")}, steps)
        else:
            more = {"compensation": "controls", "beads": "auto", "qc": {"cleanup": True}}
            run_steps(config | more, steps)

    run("small", STEPS)
    run("large", STEPS[:2])
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.002):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    run("large", (step,))
    done.set()
    print(max(sizes) - sizes[0])


if __name__ == "__main__":
    if len(sys.argv) > 2:
        _print_growth(*sys.argv[1:])
    else:
        main(*map(int, sys.argv[1:]))
