import os

from misty._steps.registry import STEPS

# A frozen atlas makes the same of a sample whatever else the study holds, so new atlas files are
# then no reason to count again. Its settings file holds the reasons, but for one: a sample is
# aligned together with the others of its batch.

# Listing all of a larger batch for each of its samples would make planning slow.
MOST_BATCH_MATES = 100


def from_atlas(name, step):
    def path(wildcards):
        wanted = file(name).format(**wildcards)
        return ancient(wanted) if study.has_frozen_atlas and is_current(step, wildcards) else wanted

    return path


def is_current(step, wildcards):
    """Snakemake overlooks a job's own reasons to run once an ancient input of it is made again."""
    own = [name for name in STEPS[step].reads if name not in STEPS["atlas"].writes]
    reads = [file(name).format(**wildcards) for name in own if study.if_wanted(name)]
    reads += [study.settings(step)(wildcards), *own_batch(wildcards)]
    writes = [file(name).format(**wildcards) for name in STEPS[step].writes]
    try:
        return max(map(os.path.getmtime, reads)) <= min(map(os.path.getmtime, writes))
    except OSError:
        return False


def own_batch(wildcards):
    if not study.has_frozen_atlas:
        return []
    mates = study.plan.batch_mates.get(wildcards.sample, [])
    if len(mates) > MOST_BATCH_MATES:
        return [file("cells")]
    return expand(file("summary"), sample=mates)


def count_minutes(wildcards, attempt):
    return ask.count_minutes(study.plan.sizes[wildcards.sample], attempt)


rule count:
    """Give each of a sample's events its population and its gates, and tally them."""
    input:
        settings=study.settings("count"),
        transformed=file("transformed"),
        labels=file("labels"),
        atlas=from_atlas("atlas", "count"),
        assignments=from_atlas("assignments", "count"),
        batch=own_batch,
        gates=study.if_wanted("gates"),
        subclusters=study.if_wanted("subclusters"),
    output:
        membership=file("membership"),
        tally=file("tally"),
        draw=file("draw"),
    log:
        LOGS / "count/{sample}.log",
    group:
        "counts"
    conda:
        ENVIRONMENT
    threads: sample_threads
    resources:
        mem_mb=sample_memory,
        runtime=count_minutes,
    params:
        command=study.command("count"),
    shell:
        STEP


rule draw_parents:
    """Draw a sample's events from each parent that `subclusters` names."""
    input:
        settings=study.settings("draw_parents"),
        transformed=file("transformed"),
        labels=file("labels"),
        atlas=from_atlas("atlas", "draw_parents"),
        assignments=from_atlas("assignments", "draw_parents"),
        batch=own_batch,
        gates=study.if_wanted("gates"),
    output:
        parents=file("parents"),
    log:
        LOGS / "draw_parents/{sample}.log",
    group:
        "parents"
    conda:
        ENVIRONMENT
    threads: sample_threads
    resources:
        mem_mb=sample_memory,
        runtime=count_minutes,
    params:
        command=study.command("draw_parents"),
    shell:
        STEP


rule subclusters:
    """Cluster again inside those parents, on the markers that the config names."""
    input:
        settings=study.settings("subclusters"),
        parents=study.every_sample("parents"),
        atlas=file("atlas"),
    output:
        subclusters=file("subclusters"),
    log:
        LOGS / "subclusters.log",
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        mem_mb=cohort_memory,
        runtime=cohort_minutes,
    params:
        command=study.command("subclusters"),
    shell:
        STEP
