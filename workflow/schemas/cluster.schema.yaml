type: object
properties:
  method:
    description: >-
      How each sample is clustered: `misty` (Misty Mountain), `autoklus` (k-means, then merging) or
      `ca` (the four quadrants of exactly two channels).
    enum: [misty, autoklus, ca]
    default: misty
  refine:
    description: >-
      With `method: misty`, refine the peaks in all channels and assign every event. `false` is
      the published method, which leaves the events between peaks unassigned.
    type: boolean
    default: true
  detail:
    description: Above 1 asks the refinement for finer populations, and below 1 for coarser ones.
    type: number
    exclusiveMinimum: 0
    default: 1.0
  clusters:
    description: >-
      The number of clusters, if you know it. AUTOKLUS counts only those over 1% of the events.
      Without it, the valleys in the data decide.
    type: integer
    minimum: 1
  seed:
    description: Fixes the random draws. Another seed gives nearly the same clusters.
    type: integer
    minimum: 0
    default: 0
  project:
    description: The axes of the histogram.
    type: object
    additionalProperties: false
    default: {}
    properties:
      max_channels:
        description: With more channels than this, the axes are this many principal components.
        type: integer
        minimum: 1
        maximum: 10  # A bin has 3^D − 1 neighbours: 59,048 at this many axes.
        default: 5
  histogram:
    description: The grid of the histogram.
    type: object
    additionalProperties: false
    default: {}
    properties:
      max_bins:
        description: >-
          The most bins on each axis. Without it, only the number of events bounds the search.
        type: integer
        minimum: 2
  autoklus:
    description: "Settings of `method: autoklus`."
    type: object
    additionalProperties: false
    default: {}
    properties:
      seeds:
        description: The number of k-means clusters. Without it, one per 50 events, from 10 to 200.
        type: integer
        minimum: 1
        maximum: 2000  # Merging compares every pair of clusters.
      stop_percent:
        description: k-means stops when a pass moves fewer than this percentage of the events.
        type: number
        exclusiveMinimum: 0
        maximum: 100
        default: 1.0
      precluster:
        description: >-
          The fraction of events that k-means is fitted to. The rest go to their nearest centre.
        type: number
        exclusiveMinimum: 0
        maximum: 1
        default: 1.0
      merge:
        description: >-
          The merge rule: `modified_distance`, or Murphy's rule for both clusters of a pair
          (`murphy_both`) or for one (`murphy_either`).
        enum: [modified_distance, murphy_both, murphy_either]
        default: modified_distance
      within_sd:
        description: >-
          Murphy's rules join clusters whose means lie within this many SD in every channel.
          Without it, 3.25 for `murphy_both` and 1.75 for `murphy_either`.
        type: number
        exclusiveMinimum: 0
