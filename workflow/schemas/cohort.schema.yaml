type: object
properties:
  batch:
    description: >-
      A column of the sample sheet. Its batches are aligned, marker by marker, before they are
      pooled. No control samples are needed.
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
      Names for populations, by their markers, such as `CD4 T: CD3+ CD4+ CD8-`. A type may be
      `{markers: CD4+ CD8-, parent: T cells}`, which adds its parent's markers and gives a percent
      of parent. Or the path of a table with the columns `name`, `markers` and `parent`.
    type: [object, string]
    minLength: 1
    additionalProperties:
      type: [string, object]
      additionalProperties: false
      required: [markers]
      properties:
        markers:
          description: The markers that a population must have, such as `CD4+ CD8-`.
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
