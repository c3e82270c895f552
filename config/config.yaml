# The demo: a simulated blood cohort, which `make demo` writes. config/README.md has every key.
# This file describes one study. A run that names other samples does not use it.
samples: demo/samples.csv
outdir: results

gates:
  - {channel: LiveDead, keep: low}
  - {channel: FSC-A, keep: high}

cell_types:
  T cells: CD3+ CD19-
  CD4 T: {markers: CD4+ CD8-, parent: T cells}
  CD8 T: {markers: CD8+ CD4-, parent: T cells}
  B cells: CD19+ CD3-
  NK cells: CD56+ CD3-
  Monocytes: CD14+ CD3-
  Classical monocytes: {markers: CD16-, parent: Monocytes}
  Non-classical monocytes: {markers: CD16+, parent: Monocytes}
  pDC: CD123+ HLA-DR+ CD14-

contrasts:
  treated_vs_control: {column: group, test: treated, reference: control}
