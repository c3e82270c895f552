# What the lab's own gates add to the cohort's results, and the export of gates.


rule gate_tables:
    """Compare the gates with the vendor's counts, their drift and the populations."""
    input:
        study.every_sample("gates", "tally"),
        settings=study.settings("gate_tables"),
        assignments=file("assignments"),
        populations=file("populations"),
    output:
        gate_counts=table("gate_counts"),
        gate_drift=table("gate_drift"),
        gate_overlap=table("gate_overlap"),
    log:
        LOGS / "gate_tables.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=cohort_memory,
        runtime=cohort_minutes,
    shell:
        study.command("gate_tables")


rule export_gates:
    """Write the hierarchy and each population's gates as Gating-ML and as a FlowJo workspace."""
    input:
        study.every_sample("events", "transformed", "labels", "membership", "tally", "gates"),
        settings=study.settings("export_gates"),
        atlas=file("atlas"),
        assignments=file("assignments"),
        populations=file("populations"),
    output:
        exported_gates=directory(file("exported_gates")),
    log:
        LOGS / "export_gates.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=largest_sample_memory,
        runtime=cohort_minutes,
    shell:
        study.command("export_gates")
