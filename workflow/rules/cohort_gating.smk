# What the lab's own gates add to the cohort's results.


rule gate_tables:
    """Compare the gates with the vendor's counts, their drift and the populations."""
    input:
        study.every_sample("gates", "tally"),
        settings=study.settings("gate_tables"),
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
    params:
        command=study.command("gate_tables"),
    shell:
        STEP
