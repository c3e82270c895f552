"""Run the steps in this process, without Snakemake, to get real pages quickly."""

import json

from misty._io.study.sheet import read_samples
from misty._run.config.gather import checked
from misty._run.reruns.settings import stamps_by_name
from misty._run.worker.job import run_job
from misty._store.paths import folder_name, sample_folder

RESULTS = ["transformed", "projected", "histogram", "labels", "summary", "clusters"]
FILES = {
    "ingest": ["events"],
    "transform": ["events", "transformed"],
    "project": RESULTS[:2],
    "histogram": RESULTS[:3],
    "cluster": RESULTS,
    "report": [*RESULTS, "page"],
}
NAMES = {"clusters": "clusters.tsv", "page": "report.html"}


def run(inputs, outdir, *, cohort=True, **config):
    samples = read_samples(inputs)
    config = checked({"samples": str(inputs), "outdir": str(outdir), **config}, [])
    stamps = stamps_by_name(config, samples)
    outdir.mkdir(parents=True, exist_ok=True)

    def job(stamp, **paths):
        (outdir / "stamp").write_text(json.dumps({"settings": stamp.settings}))
        words = [f"{name}={path}" for name, path in paths.items()]
        assert run_job(stamp.step, [f"settings={outdir / 'stamp'}", *words]) == 0

    for sample in samples:
        folder = sample_folder(outdir, sample.name)
        for step, names in FILES.items():
            paths = {name: folder / NAMES.get(name, f"{name}.parquet") for name in names}
            job(stamps.get(step) or stamps[f"{step}/{folder_name(sample.name)}"], **paths)
    for step in ("atlas", "tables", "differential", "cohort_report") if cohort else ():
        job(stamps[step], outdir=outdir)
    return outdir
