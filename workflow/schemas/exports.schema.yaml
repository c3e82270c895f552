type: object
properties:
  exports:
    description: >-
      Extra outputs under `cohort/exports/`: `fcs` for FlowJo, `anndata` for scanpy, and `wide`, a
      table of samples by population for Prism and Excel. `corrected` is FCS with compensated,
      unmixed, normalised or debarcoded values. `gates` is Gating-ML and a FlowJo workspace.
    type: array
    default: []
    uniqueItems: true
    items:
      enum: [fcs, anndata, wide, corrected, gates]
