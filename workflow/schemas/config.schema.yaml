# The keys of every *.schema.yaml in this folder make up the config.
type: object
properties:
  samples:
    description: A folder of event files, a sample sheet (CSV, TSV or xlsx), or one event file.
    type: string
  outdir:
    description: The folder for all results.
    type: string
    default: results
  dataset:
    description: Which data set to read from files that hold several, counting from 1.
    type: integer
    minimum: 1
  intermediates:
    description: >-
      Whether each sample's folder keeps a copy of its values. With `false`, they are made again from
      the sample's file whenever they are needed.
    type: boolean
    default: true
  versions:
    description: The software behind a run, which Misty writes into the results' `config.yaml`.
    type: object
    additionalProperties: {type: string}
