type: object
properties:
  per_ul:
    description: >-
      Adds cells per µL to the tables and the tests. Give one source: `concentration`, `beads` or
      `volume`.
    type: object
    additionalProperties: false
    properties:
      concentration:
        description: The column of the sample sheet with a count of cells per µL.
        type: string
      of:
        description: The cell type that `concentration` counts. By default, all kept events.
        type: string
      beads:
        description: >-
          The counting beads: a list of `{channel, min, max}` in compensated scale units, which
          also finds beads that the quality checks and gates exclude, or the name of a cell type
          or an imported gate.
        type: [string, array]
        minItems: 1
        items:
          type: object
          additionalProperties: false
          required: [channel]
          properties:
            channel:
              description: A marker or a main scatter channel.
              type: string
            min:
              description: The lowest value of a bead.
              type: number
            max:
              description: The highest value of a bead.
              type: number
      beads_per_ul:
        description: The beads added for each µL of sample, as a number or a column of the sheet.
        type: string
      volume:
        description: "`$VOL` for the volume that each file records, or a column of the sheet."
        type: string
      unit:
        description: The unit of `volume`. By default nL for `$VOL`, and uL for a column.
        enum: [nL, uL]
      dilution:
        description: How many times the sample was diluted, as a number or a column of the sheet.
        type: string
