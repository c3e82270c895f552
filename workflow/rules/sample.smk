# A sample's files depend on that sample and the config alone. Each rule's `settings` file changes
# only with what the rule uses. Later rules go first, so that samples finish one after another.


rule ingest:
    """Read an FCS file or an event table into scale values."""
    input:
        settings=study.settings("ingest"),
        barcodes=study.fit("barcodes"),
    output:
        events=file("events"),
    log:
        SAMPLE_LOGS / "ingest.log",
    group:
        sample_group
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sample_memory,
        runtime=sample_minutes,
    shell:
        study.command("ingest")


rule transform:
    """Compensate, check, gate and scale the events."""
    input:
        settings=study.settings("transform"),
        spillover=study.fit("spillover"),
        spectra=study.fit("spectra"),
        beads=study.fit("beads"),
        events=file("events"),
    output:
        transformed=file("transformed"),
    log:
        SAMPLE_LOGS / "transform.log",
    priority: 1
    group:
        sample_group
    conda:
        ENVIRONMENT
    threads: sample_threads
    resources:
        mem_mb=sample_memory,
        runtime=sample_minutes,
    shell:
        study.command("transform")


rule project:
    """Project onto the leading principal components, if there are many channels."""
    input:
        settings=study.settings("project"),
        transformed=file("transformed"),
    output:
        projected=file("projected"),
    log:
        SAMPLE_LOGS / "project.log",
    priority: 2
    group:
        sample_group
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sample_memory,
        runtime=sample_minutes,
    shell:
        study.command("project")


rule histogram:
    """Bin the events on the grid that Knuth's rule prefers."""
    input:
        settings=study.settings("histogram"),
        transformed=file("transformed"),
        projected=file("projected"),
    output:
        histogram=file("histogram"),
    log:
        SAMPLE_LOGS / "histogram.log",
    priority: 3
    group:
        sample_group
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sample_memory,
        runtime=sample_minutes,
    shell:
        study.command("histogram")


rule cluster:
    """Find the clusters, and summarise the sample for the cohort."""
    input:
        settings=study.settings("cluster"),
        transformed=file("transformed"),
        projected=file("projected"),
        histogram=file("histogram"),
    output:
        labels=file("labels"),
        summary=file("summary"),
        clusters=[file("clusters"), tsv("clusters")],
    log:
        SAMPLE_LOGS / "cluster.log",
    priority: 4
    group:
        sample_group
    conda:
        ENVIRONMENT
    threads: sample_threads
    resources:
        mem_mb=sample_memory,
        runtime=sample_minutes,
    shell:
        study.command("cluster")


rule report:
    """Draw the sample's page."""
    input:
        settings=study.settings("report"),
        transformed=file("transformed"),
        projected=file("projected"),
        histogram=file("histogram"),
        labels=file("labels"),
        clusters=file("clusters"),
    output:
        page=file("page"),
    log:
        SAMPLE_LOGS / "report.log",
    priority: 5
    group:
        sample_group
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sample_memory,
        runtime=sample_minutes,
    shell:
        study.command("report")
