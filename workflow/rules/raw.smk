# A fit is a small result that several samples share. Changing one reruns only those samples.

SET_FIT = r"(?:sets/[\w.+-]+/)?"  # Empty, unless the study has several sets of controls.
FILE_FIT = r"[\w.+-]+"


rule fit_spillover:
    """Compute a spillover matrix from one set of single stains."""
    input:
        settings=study.settings("fit_spillover"),
    output:
        spillover=[file("spillover"), tsv("spillover")],
    log:
        LOGS / "controls/{fit}spillover.log",
    wildcard_constraints:
        fit=SET_FIT,
    conda:
        ENVIRONMENT
    resources:
        mem_mb=fit_memory("spillover"),
        runtime=fit_minutes("spillover"),
    shell:
        study.command("fit_spillover")


rule fit_spectra:
    """Compute spectra from one set of single stains, or take the user's."""
    input:
        settings=study.settings("fit_spectra"),
    output:
        spectra=[file("spectra"), tsv("spectra")],
    log:
        LOGS / "controls/{fit}spectra.log",
    wildcard_constraints:
        fit=SET_FIT,
    conda:
        ENVIRONMENT
    resources:
        mem_mb=fit_memory("spectra"),
        runtime=fit_minutes("spectra"),
    shell:
        study.command("fit_spectra")


rule fit_beads:
    """Find one file's beads, and the factors that bring them to the baseline."""
    input:
        settings=study.settings("fit_beads"),
    output:
        beads=file("beads"),
    log:
        LOGS / "controls/beads/{fit}.log",
    wildcard_constraints:
        fit=FILE_FIT,
    conda:
        ENVIRONMENT
    resources:
        mem_mb=fit_memory("beads"),
        runtime=fit_minutes("beads"),
    shell:
        study.command("fit_beads")


rule debarcode:
    """Read the barcode of every event in one pooled file."""
    input:
        settings=study.settings("debarcode"),
    output:
        barcodes=file("barcodes"),
    log:
        LOGS / "controls/barcodes/{fit}.log",
    wildcard_constraints:
        fit=FILE_FIT,
    conda:
        ENVIRONMENT
    resources:
        mem_mb=fit_memory("barcodes"),
        runtime=fit_minutes("barcodes"),
    shell:
        study.command("debarcode")
