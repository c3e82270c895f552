type: object
properties:
  contrasts:
    description: >-
      The study's questions, by name. Each is asked of every population's frequency and markers.
      A positive effect is higher in the test group, rising, or a greater hazard.
    type: object
    default: {}
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        column:
          description: >-
            The column of the sample sheet to test. Without `test` and `reference`, numbers are
            tested for a trend, and words for any difference.
          type: string
        test:
          description: The group to test, or a list of levels to pool.
          type: [string, number, array]
          minItems: 1
          items:
            type: [string, number]
        reference:
          description: The group to compare it with, or a list of levels to pool.
          type: [string, number, array]
          minItems: 1
          items:
            type: [string, number]
        by:
          description: Asks whether the difference changes with this column, such as the visit.
          type: string
        time:
          description: For survival, the column with the length of follow-up.
          type: string
        event:
          description: For survival, the column that says whether the event happened (1 or yes).
          type: string
        where:
          description: >-
            Use only the samples with these values, such as `{circuit: Full, dox: 4000}`.
          type: object
          additionalProperties:
            type: [string, number, array]
            minItems: 1
            items:
              type: [string, number]
        subject:
          description: >-
            The column that says whose sample each is, for repeated measures and replicate wells.
            `sample` says that all samples are independent.
          type: string
        adjust:
          description: Columns to adjust for, such as sex or age.
          type: array
          uniqueItems: true
          items:
            type: string
        labels:
          description: Columns whose numbers only name things, such as donors 1 to 12.
          type: array
          items:
            type: string
        numbers:
          description: Columns whose numbers are measurements, such as age in whole years.
          type: array
          items:
            type: string
        order:
          description: The levels of `by`, or else of `column`, with the baseline first.
          type: array
          items:
            type: [string, number]
        scale:
          description: >-
            Whether a trend is in the numbers or in their logarithms. By default `log` for a
            dilution series.
          enum: [linear, log]
