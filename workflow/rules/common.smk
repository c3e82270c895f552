import os

from misty._run import resources as ask
from misty._run.pace import quick
from misty._steps.registry import STEPS

file, tsv = study.file, study.tsv

SAMPLE_LOGS = study.outdir / "samples/{sample}/logs"
LOGS = study.logs
ENVIRONMENT = "../envs/misty.yaml"


wildcard_constraints:
    sample=r"[\w.+-]+",
    bundle=r"[\w.+-]+",
    panel=r"[\w.+-]+",


@quick
def sample_group(wildcards):
    return ask.sample_group(study.plan.sizes[wildcards.sample])


@quick
def sample_threads(wildcards):
    return ask.sample_threads(study.plan.sizes[wildcards.sample])


@quick
def sample_memory(wildcards, attempt):
    return ask.sample_memory(study.plan.sizes[wildcards.sample], attempt)


@quick
def sample_minutes(wildcards, attempt):
    return ask.sample_minutes(study.plan.sizes[wildcards.sample], attempt)


def largest_sample_memory(wildcards, attempt):
    """For a job that reads whole samples, and may hold two at once."""
    return 2 * ask.sample_memory(max(study.plan.sizes.values()), attempt)


def cohort_memory(wildcards, attempt):
    return ask.cohort_memory(len(study.plan.sizes), attempt)


def cohort_minutes(wildcards, attempt):
    return ask.cohort_minutes(len(study.plan.sizes), attempt)


def table(name):
    """A cohort table, in both of its formats."""
    return [file(name), report(tsv(name), category="Tables")]


def fit_memory(name):
    return lambda wildcards, attempt: ask.sample_memory(
        study.plan.fit_size(name, wildcards.fit), attempt
    )


def fit_minutes(name):
    return lambda wildcards, attempt: ask.sample_minutes(
        study.plan.fit_size(name, wildcards.fit), attempt
    )


def bundle_sizes(wildcards):
    return [study.plan.sizes[sample] for sample in study.plan.bundles[wildcards.bundle]]


def bundle_threads(wildcards):
    return ask.sample_threads(max(bundle_sizes(wildcards)))


def bundle_memory(wildcards, attempt):
    return ask.sample_memory(max(bundle_sizes(wildcards)), attempt)


def bundle_minutes(wildcards, attempt):
    return ask.count_minutes(sum(bundle_sizes(wildcards)), attempt)


# A frozen atlas makes the same of a sample whatever else the study holds, so new atlas files are
# then no reason to count again, and each sample is a bundle. Its settings file holds the reasons,
# but for one: a sample is aligned together with the others of its batch.

# Listing all of a larger batch for each of its samples would make planning slow.
MOST_BATCH_MATES = 100


def from_atlas(name, step):
    def path(wildcards):
        wanted = file(name).format(**wildcards)
        return ancient(wanted) if is_current(step, wildcards) else wanted

    return quick(path) if study.has_frozen_atlas else file(name)


def is_current(step, wildcards):
    """Snakemake overlooks a job's own reasons to run once an ancient input of it is made again."""
    reads = [study.settings(step)(wildcards), *counted_files(wildcards), *own_batch(wildcards)]
    if "subclusters" in STEPS[step].reads and study.if_wanted("subclusters"):
        reads.append(file("subclusters").format(**wildcards))
    writes = [file(name).format(**wildcards) for name in STEPS[step].writes]
    try:
        return max(map(os.path.getmtime, reads)) <= min(map(os.path.getmtime, writes))
    except OSError:
        return False


counted_files = study.of_bundle("transformed", "labels", "gates")


def own_batch(wildcards):
    if not study.has_frozen_atlas:
        return []
    mates = study.plan.batch_mates.get(wildcards.bundle, [])
    if len(mates) > MOST_BATCH_MATES:
        return [file("cells").format(**wildcards)]
    return expand(file("summary"), sample=mates)
