study = config["study"]


include: "common.smk"
include: "cohort_gating.smk"
include: "cohort.smk"
include: "count.smk"
include: "export.smk"
