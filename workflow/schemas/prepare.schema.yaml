type: object
properties:
  panel:
    description: >-
      A table with the columns `channel` and `marker`, and optionally `use`, `aliases`, `cofactor`,
      `width` and `cutoff`. `misty init` writes one.
    type: string
    minLength: 1
  channels:
    description: >-
      The channels to cluster, by marker or by channel name. Without it: the panel's marker
      channels, or else the file's.
    type: array
    items: {type: [string, integer], minLength: 1}
    minItems: 1
    uniqueItems: true
  compensation:
    description: >-
      `auto` applies each file's own matrix unless the data are compensated already, `file` applies
      it regardless, and `none` applies nothing. `controls` computes the matrix from the sheet's
      single stains. Anything else is the path of a matrix file.
    type: string
    minLength: 1
    default: auto
  transform:
    description: >-
      How marker channels are scaled: `auto` (by the kind of instrument), `none`, `logicle`,
      `arcsinh` or `log`. To set parameters, give a mapping such as `{name: arcsinh, cofactor: 150}`.
    type: [string, object]
    default: auto
    if: {type: string}
    then:
      enum: &transforms [auto, none, logicle, arcsinh, log]
    required: [name]
    additionalProperties: false
    properties:
      name:
        description: The transform.
        enum: *transforms
      cofactor:
        description: >-
          For `arcsinh`. Without it: 5 for mass, 6000 for spectral, and 150 for other cytometers
          with a range of 262,144 (in proportion for other ranges).
        type: number
        exclusiveMinimum: 0
      width:
        description: For `logicle`, the decades W of the linear region around zero. Without it, 1.
        type: number
        minimum: 0
      top:
        description: For `logicle` and `log`, the top of the scale T. Without it, the channel's own.
        type: number
        exclusiveMinimum: 0
      decades:
        description: >-
          For `logicle` and `log`, the decades M that the scale spans. Without it, 4.5 or the log
          amplifier's own.
        type: number
        exclusiveMinimum: 0
        maximum: 12
      negative_decades:
        description: For `logicle`, the further decades A below zero. Without it, 0.
        type: number
        minimum: 0
  qc:
    description: >-
      Quality control. `true` or `false` sets every check but `cleanup`, and a mapping sets
      single ones. Events with values that are not finite are always excluded.
    type: [boolean, object]
    default: true
    additionalProperties: false
    properties:
      margins:
        description: Exclude events at the limit of a detector's range.
        type: boolean
        default: true
      doublets:
        description: Exclude events whose forward scatter has too much area for its height.
        type: boolean
        default: true
      time:
        description: Exclude stretches of time with a clog, a burst or a drifting signal.
        type: boolean
        default: true
      cleanup:
        description: >-
          Exclude beads, debris and doublets from mass cytometry files. Only `cleanup: true` turns
          it on.
        type: boolean
        default: false
  gates:
    description: >-
      Gates that an event must pass to be clustered, applied in order. Each is
      `{channel, min, max}` with one or both limits, `{channel, keep: low}` or `high` to cut at the
      valley, or `{channels: [x, y], polygon: [[x, y], ...]}`. Limits and corners are in compensated
      scale units.
    type: array
    default: []
    items:
      type: object
      additionalProperties: false
      properties:
        channel:
          description: The marker or channel of a gate with limits or `keep`.
          type: [string, integer]
        min:
          description: The lowest value kept.
          type: number
        max:
          description: The highest value kept.
          type: number
        keep:
          description: The side of the channel's valley to keep.
          enum: [low, high]
        channels:
          description: The two markers or channels of a polygon.
          type: array
          items: {type: [string, integer]}
          minItems: 2
          maxItems: 2
        polygon:
          description: The corners, in order. Edges are straight in scale units.
          type: array
          minItems: 3
          items: {type: array, items: {type: number}, minItems: 2, maxItems: 2}
