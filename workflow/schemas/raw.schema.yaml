type: object
properties:
  unmixing:
    description: >-
      For raw spectral files. `controls` takes the spectra from the sheet's single stains. Anything
      else is the path of a table with a row for each dye and a column for each detector.
    type: string
    minLength: 1
  autofluorescence:
    description: >-
      With `unmixing: controls`, the unstained samples whose spectra are unmixed beside the dyes.
      Without it, or with `true`, those of cells; `false` unmixes none.
    type: [boolean, array]
    items: {type: string, minLength: 1}
  controls_by:
    description: >-
      A column of the sample sheet, such as the day or the plate. Each sample uses the controls
      that have its value there, and those that have none.
    type: string
    minLength: 1
  beads:
    description: >-
      Normalise mass cytometry files by their beads: `auto` for EQ beads, or a list of the beads'
      masses. The beads are then excluded.
    type: [string, array]
    if: {type: string}
    then:
      enum: [auto]
    items: {type: integer, minimum: 1}
    minItems: 2
    uniqueItems: true
  bead_baseline:
    description: >-
      The counts that the beads of every file are brought to, by mass. Without it, constants for
      the kind of bead. `misty init` measures it.
    type: object
    additionalProperties: {type: number, exclusiveMinimum: 0}
  barcodes:
    description: >-
      The path of a barcode key, with a row for each barcode and a column for each mass. Each file
      is split into a sample for each barcode.
    type: string
    minLength: 1
  barcode_separation:
    description: >-
      How far an event's weakest positive mass must lie above its strongest negative one, from 0
      to 1. Without it, 0.3. Higher gives fewer and purer events.
    type: number
    minimum: 0
    maximum: 1
  anchor:
    description: >-
      A column of the sample sheet that says `yes` for the samples of one specimen that was run in
      every batch. With `batch`, the batches are aligned by those samples.
    type: string
    minLength: 1
