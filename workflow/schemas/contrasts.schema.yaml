type: object
properties:
  contrasts:
    description: >-
      Comparisons of abundance between groups of samples, by name. Fold changes are test over
      reference.
    type: object
    default: {}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [column, test, reference]
      properties:
        column:
          description: The column of the sample sheet that holds the groups.
          type: string
        test:
          description: The group to test.
          type: [string, number, boolean]
        reference:
          description: The group to compare it with.
          type: [string, number, boolean]
        adjust:
          description: Columns to adjust for, such as sex, or the donor in a paired design.
          type: array
          uniqueItems: true
          items:
            type: string
