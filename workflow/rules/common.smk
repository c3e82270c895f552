from misty._run import resources as ask

file, tsv = study.file, study.tsv

SAMPLE_LOGS = study.outdir / "samples/{sample}/logs"
LOGS = study.logs
ENVIRONMENT = "../envs/misty.yaml"
STEP = "{params.command} threads={threads} 2> {log:q}"


wildcard_constraints:
    sample=r"[\w.+-]+",
    panel=r"[\w.+-]+",


def sample_group(wildcards):
    return ask.sample_group(study.plan.sizes[wildcards.sample])


def sample_threads(wildcards):
    return ask.sample_threads(study.plan.sizes[wildcards.sample])


def sample_memory(wildcards, attempt):
    return ask.sample_memory(study.plan.sizes[wildcards.sample], attempt)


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
