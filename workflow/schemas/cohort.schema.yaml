type: object
properties:
  batch:
    description: >-
      A column of the sample sheet. Its batches are aligned, marker by marker, before they are
      pooled. `anchor` does that better, where every batch has one specimen in common.
    type: string
    minLength: 1
  atlas:
    description: >-
      The `cohort/atlas.parquet` of an earlier run. Samples are mapped onto its populations, which
      keep their numbers and names. Events that fit none are unassigned.
    type: string
    minLength: 1
  cell_types:
    description: >-
      Cell types by their markers, such as `T cells: CD3+ CD19-`, or inside another type, as in
      `CD4 T: {markers: CD4+ CD8-, parent: T cells}`. Every event is gated, and populations are
      named for their type. Or the path of a table with the columns `name`, `markers` and `parent`.
    type: [object, string]
    minLength: 1
    additionalProperties:
      type: [string, object]
      additionalProperties: false
      required: [markers]
      properties:
        markers:
          description: The markers that an event must have, such as `CD4+ CD8-`.
          type: string
        parent:
          description: Another cell type, of which this one is a subset.
          type: string
  populations:
    description: >-
      Merge and rename. All populations that match an entry, such as `B cells: CD19+ CD3-`, become
      one with that name. A list gives alternatives. An entry that matches nothing is an error.
    type: object
    additionalProperties:
      type: [string, array]
      minItems: 1
      items:
        type: string
  cuts:
    description: >-
      Cuts that you set, in compensated scale units. `CD4: 1200` sets where CD4 turns positive, and
      `CD45hi: 16500` where lo ends. `Treg: {CD25: 800}` holds in one cell type and its subsets.
    type: object
    additionalProperties:
      type: [number, object]
      additionalProperties:
        type: number
  artefacts:
    description: >-
      Populations of debris, dead cells and aggregates get that label, and never lead the findings.
      `false` labels none, and a list gives the labels that may be used.
    type: [boolean, array]
    items:
      enum: [debris, dead cells, aggregates]
