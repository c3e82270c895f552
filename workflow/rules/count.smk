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
