"""A small study on disk, and the commands that a user runs on it."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import yaml

from misty._io.fcs.write import write_fcs

CHECKOUT = Path(__file__).parents[2]
BIN = Path(sys.executable).parent
CHAIN = ["ingest", "transform", "project", "histogram", "cluster", "report"]
COHORT = {"atlas", "tables", "differential", "cohort_report"}
TABLES = ["samples", "clusters", "populations", "abundance", "expression", "differential"]
MARKERS = ["CD3", "CD4", "CD19"]
# B cells, CD4 T cells and other T cells.
BRIGHT = np.array([[0, 0, 1], [1, 1, 0], [1, 0, 0]])
SHARES = (0.2, 0.5, 0.3)


def write_sample(path, seed, events=1500, markers=MARKERS):
    rng = np.random.default_rng(seed)
    bright = BRIGHT[rng.choice(3, events, p=SHARES)]
    values = rng.normal(0, 60, bright.shape) + bright * rng.lognormal(9.5, 0.3, bright.shape)
    names = ["FL1-A", "FL2-A", "FL3-A"]
    write_fcs(path, values.astype(np.float32), names, markers=markers, ranges=[262144] * 3)


class Lab:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.out = self.folder / "out"
        self.groups = {"a": "WT", "b": "WT", "c": "KO", "d": "KO"}
        self.config = {}
        self.env = dict(os.environ)

    def create(self):
        for seed, name in enumerate(self.groups):
            write_sample(self.file(name), seed)
        return self

    def copy_to(self, folder):
        shutil.copytree(self.folder, folder)
        return Lab(folder)

    def file(self, sample):
        return self.folder / f"{sample}.fcs"

    def save(self):
        rows = [f"{name},{name}.fcs,{group}\n" for name, group in self.groups.items()]
        (self.folder / "samples.csv").write_text("sample,file,group\n" + "".join(rows))
        (self.folder / "study.yaml").write_text(yaml.safe_dump(self.config))

    def command(self, *more, out="out"):
        self.save()
        words = ["run", "samples.csv", "-o", out, "--configfile", "study.yaml", *more]
        return [BIN / "misty", *words]

    def call(self, command, *, status=0, **options):
        options = {"cwd": self.folder, "env": self.env, "timeout": 600} | options
        done = subprocess.run(command, capture_output=True, text=True, **options)
        said = done.stdout + done.stderr
        assert done.returncode == status, said
        assert "Traceback" not in said, said
        return said

    def run(self, *more, out="out", **options):
        return self.call(self.command(*more, out=out), **options)

    def start(self, stderr=subprocess.DEVNULL):
        return subprocess.Popen(
            self.command(),
            cwd=self.folder,
            env=self.env,
            stderr=stderr,
            text=True,
            # A shell's background job would hand down that Ctrl-C is ignored.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            start_new_session=True,
        )

    def snakemake(self, *more, **options):
        """Run Snakemake on the checkout's Snakefile, with the profile that lies beside it."""
        self.save()
        words = ["-s", CHECKOUT / "Snakefile", "--configfile", "study.yaml", *more]
        settings = ["--config", "samples=samples.csv", "outdir=out"]
        return self.call([BIN / "snakemake", *words, *settings], **options)

    def reruns(self, run=None):
        """Run, and return the jobs that wrote a log: `sample/step`, or a cohort step's name."""
        before = self._logs()
        (run or self.run)()
        return {job for job, date in self._logs().items() if before.get(job) != date}

    def _logs(self):
        logs = {f"{p.parts[-3]}/{p.stem}": p for p in self.out.glob("samples/*/logs/*.log")}
        logs |= {p.stem: p for p in self.out.glob("logs/*.log") if p.stem != "snakemake"}
        return {job: path.stat().st_mtime_ns for job, path in logs.items()}

    def tables(self, out="out"):
        return {name: (self.folder / out / f"cohort/{name}.tsv").read_text() for name in TABLES}

    def own_copy_of_the_code(self):
        """Make runs use a copy of Misty that a test may edit."""
        root = self.folder / "code"
        for name in ("misty", "workflow", "profiles"):
            shutil.copytree(CHECKOUT / name, root / name)
        shutil.copy(CHECKOUT / "Snakefile", root)
        self.env["PYTHONPATH"] = str(root)
        return root

    def processes(self):
        return [
            process
            for process in psutil.process_iter(["cwd", "status"])
            if (process.info["cwd"] or "").startswith(str(self.folder))
            and process.info["status"] != psutil.STATUS_ZOMBIE
        ]


def onward(step, samples="abcd"):
    return {f"{sample}/{later}" for sample in samples for later in CHAIN[CHAIN.index(step) :]}
