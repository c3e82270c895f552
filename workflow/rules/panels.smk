study = config["study"]


include: "common.smk"
include: "gating.smk"
include: "cohort.smk"
include: "count.smk"
include: "export.smk"
