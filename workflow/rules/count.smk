rule count:
    """Give each event of some samples its population and its gates, and tally them."""
    input:
        settings=study.settings("count"),
        samples=counted_files,
        atlas=from_atlas("atlas", "count"),
        assignments=from_atlas("assignments", "count"),
        batch=own_batch,
        subclusters=study.if_wanted("subclusters"),
    output:
        membership=file("membership"),
        tally=file("tally"),
        draw=file("draw"),
    log:
        LOGS / "count/{bundle}.log",
    group:
        "counts"
    conda:
        ENVIRONMENT
    threads: bundle_threads
    resources:
        mem_mb=bundle_memory,
        runtime=bundle_minutes,
    shell:
        study.command("count")


rule draw_parents:
    """Draw some samples' events from each parent that `subclusters` names."""
    input:
        settings=study.settings("draw_parents"),
        samples=counted_files,
        atlas=from_atlas("atlas", "draw_parents"),
        assignments=from_atlas("assignments", "draw_parents"),
        batch=own_batch,
    output:
        parents=file("parents"),
    log:
        LOGS / "draw_parents/{bundle}.log",
    group:
        "parents"
    conda:
        ENVIRONMENT
    threads: bundle_threads
    resources:
        mem_mb=bundle_memory,
        runtime=bundle_minutes,
    shell:
        study.command("draw_parents")


rule subclusters:
    """Cluster again inside those parents, on the markers that the config names."""
    input:
        settings=study.settings("subclusters"),
        parents=study.every_sample("parents"),
        atlas=file("atlas"),
        assignments=file("assignments"),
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
    shell:
        study.command("subclusters")
