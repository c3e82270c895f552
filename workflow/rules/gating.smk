# The lab's own gates. These rules run only if the config has `gating`.


rule read_gates:
    """Read the workspace once, for every sample's job."""
    input:
        settings=study.settings("read_gates"),
    output:
        workspace=file("workspace"),
    log:
        LOGS / "read_gates.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=cohort_memory,
        runtime=cohort_minutes,
    shell:
        study.command("read_gates")


rule fit_gates:
    """Learn the gates from the gated samples, or prepare them to follow drift."""
    input:
        settings=study.settings("fit_gates"),
        workspace=file("workspace"),
    output:
        gate_model=file("gate_model"),
        gate_accuracy=table("gate_accuracy"),
    log:
        LOGS / "fit_gates.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=largest_sample_memory,
        runtime=cohort_minutes,
    shell:
        study.command("fit_gates")


rule gate:
    """Find the events of one sample in each of the lab's gates."""
    input:
        settings=study.settings("gate"),
        events=file("events"),
        workspace=file("workspace"),
        gate_model=study.if_wanted("gate_model"),
    output:
        gates=file("gates"),
    log:
        SAMPLE_LOGS / "gate.log",
    group:
        "gates"
    conda:
        ENVIRONMENT
    resources:
        mem_mb=sample_memory,
        runtime=sample_minutes,
    shell:
        study.command("gate")
