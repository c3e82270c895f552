# The first two read the user's file again. Needing a deleted events.parquet would rerun its sample.


rule export_fcs:
    """Write a sample's events as FCS, with cluster and population channels."""
    input:
        settings=study.settings("export_fcs"),
        transformed=file("transformed"),
        labels=file("labels"),
        membership=study.counted("membership"),
        assignments=file("assignments"),
        populations=file("populations"),
    output:
        fcs=file("fcs"),
    log:
        LOGS / "export_fcs/{sample}.log",
    group:
        "exports"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sample_memory,
        runtime=sample_minutes,
    shell:
        study.command("export_fcs")


rule export_anndata:
    """Write a sample's events as AnnData."""
    input:
        settings=study.settings("export_anndata"),
        transformed=file("transformed"),
        labels=file("labels"),
        membership=study.counted("membership"),
        assignments=file("assignments"),
        populations=file("populations"),
    output:
        h5ad=file("h5ad"),
    log:
        LOGS / "export_anndata/{sample}.log",
    group:
        "exports"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sample_memory,
        runtime=sample_minutes,
    shell:
        study.command("export_anndata")


rule export_wide:
    """Write a table of samples by population."""
    input:
        settings=study.settings("export_wide"),
        samples=file("samples"),
        abundance=file("abundance"),
        gated=file("gated"),
    output:
        wide=file("wide"),
    log:
        LOGS / "export_wide.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=cohort_memory,
        runtime=cohort_minutes,
    shell:
        study.command("export_wide")


rule export_corrected:
    """Write a sample's normalised, debarcoded, compensated or unmixed events as FCS."""
    input:
        settings=study.settings("export_corrected"),
        events=file("events"),
        transformed=file("transformed"),
        spillover=study.fit("spillover"),
        spectra=study.fit("spectra"),
        beads=study.fit("beads"),
    output:
        corrected=file("corrected"),
    log:
        LOGS / "export_corrected/{sample}.log",
    group:
        "exports"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sample_memory,
        runtime=sample_minutes,
    shell:
        study.command("export_corrected")
