# Written by Misty. To repeat the run, pass this file to --configfile.
samples: ../data/samples.csv
outdir: results
compensation: auto
transform: auto
qc: true
gates:
- channel: CD19
  max: 200000
method: misty
refine: true
detail: 1
seed: 0
project:
  max_channels: 5
histogram: {}
autoklus:
  stop_percent: 1
  precluster: 1
  merge: modified_distance
batch: day
cell_types:
  T cells: CD3+ CD19-
  CD4 T:
    markers: CD4+
    parent: T cells
populations:
  B cells: CD19+
contrasts:
  KO_vs_WT:
    column: group
    test: KO
    reference: WT
exports: []
versions:
  misty: 0.1.0
  python: 3.11.7
  snakemake: 9.27.2
  numpy: 2.4.6
  numba: 0.68.1
  scipy: 1.17.1
  pandas: 2.3.3
  pyarrow: 26.0.1
  fcsparser: 0.2.4
