# Cohort rules read the samples' summaries, never their events. They find them through `settings`,
# because thousands of paths do not fit on a command line.


rule atlas:
    """Fit the populations that all samples share, or map onto earlier ones."""
    input:
        settings=study.settings("atlas"),
        summaries=study.every_sample("summary"),
    output:
        atlas=file("atlas"),
        assignments=file("assignments"),
        cells=file("cells"),
        cuts=table("cuts"),
    log:
        LOGS / "atlas.log",
    conda:
        ENVIRONMENT
    threads: 4
    resources:
        mem_mb=cohort_memory,
        runtime=cohort_minutes,
    shell:
        study.command("atlas")


rule tables:
    """Tabulate the samples, the populations, their abundance and their markers."""
    input:
        settings=study.settings("tables"),
        summaries=study.every_sample("summary"),
        clusters=study.every_sample("clusters"),
        subclusters=study.if_wanted("subclusters"),
        gates=study.every_sample("gates"),
        tallies=study.every_sample("tally"),
        atlas=file("atlas"),
        assignments=file("assignments"),
        cells=file("cells"),
    output:
        samples=table("samples"),
        all_clusters=table("all_clusters"),
        populations=table("populations"),
        abundance=table("abundance"),
        expression=table("expression"),
        gated=table("gated"),
        gated_expression=table("gated_expression"),
        sample_cuts=table("sample_cuts"),
    log:
        LOGS / "tables.log",
    group:
        "cohort"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=cohort_memory,
        runtime=cohort_minutes,
    shell:
        study.command("tables")


rule differential:
    """Test each population's frequency and markers in each contrast."""
    input:
        settings=study.settings("differential"),
        atlas=file("atlas"),
        samples=file("samples"),
        abundance=file("abundance"),
        expression=file("expression"),
        gated=file("gated"),
        gated_expression=file("gated_expression"),
        sample_cuts=file("sample_cuts"),
    output:
        differential=table("differential"),
        tests=table("tests"),
    log:
        LOGS / "differential.log",
    group:
        "cohort"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=cohort_memory,
        runtime=cohort_minutes,
    shell:
        study.command("differential")


rule cohort_report:
    """Draw the cohort's page and its figures."""
    input:
        settings=study.settings("cohort_report"),
        summaries=study.every_sample("summary"),
        draws=study.every_sample("draw"),
        fits=study.every_sample("spillover", "spectra", "beads", "barcodes"),
        other_panels=study.every_panel("populations", "tests"),
        atlas=file("atlas"),
        assignments=file("assignments"),
        cells=file("cells"),
        samples=file("samples"),
        populations=file("populations"),
        abundance=file("abundance"),
        expression=file("expression"),
        gated=file("gated"),
        gated_expression=file("gated_expression"),
        sample_cuts=file("sample_cuts"),
        tests=file("tests"),
        gate_counts=study.if_wanted("gate_counts"),
        gate_drift=study.if_wanted("gate_drift"),
        gate_overlap=study.if_wanted("gate_overlap"),
        gate_accuracy=study.if_wanted("gate_accuracy"),
    output:
        cohort_page=report(file("cohort_page"), category="Report"),
        names=file("names"),
        figures=report(directory(file("figures")), patterns=["{name}.svg"], category="Figures"),
    log:
        LOGS / "cohort_report.log",
    group:
        "cohort"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=cohort_memory,
        runtime=cohort_minutes,
    shell:
        study.command("cohort_report")
