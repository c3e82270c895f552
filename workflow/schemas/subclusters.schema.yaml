type: object
properties:
  subclusters:
    description: >-
      Cluster again inside a cell type, a gate or a population, such as `CD4 T: {markers: [CD45RA,
      CCR7]}`. The key is the parent's name, its path, or a population's number. The subclusters
      become paths below it in `cohort/gated.tsv`.
    type: object
    additionalProperties:
      type: object
      additionalProperties: false
      required: [markers]
      properties:
        markers:
          description: The markers to cluster on. They need not have been clustered before.
          type: array
          minItems: 1
          items:
            type: string
        detail:
          description: Above 1 for finer subclusters, and below 1 for coarser ones.
          type: number
          exclusiveMinimum: 0
        clusters:
          description: The number of subclusters, if you know it.
          type: integer
          minimum: 1
