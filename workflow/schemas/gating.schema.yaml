type: object
properties:
  gating:
    description: >-
      The lab's own gates: a FlowJo workspace, Gating-ML 2.0, a FACSDiva experiment's XML, or the
      `gating/model.npz` of an earlier run.
    type: string
  gating_group:
    description: The workspace's group whose gates go to the samples that it lacks.
    type: string
  gating_qc:
    description: Whether the lab's gates count only the events that Misty's own checks keep.
    type: boolean
  follow_drift:
    description: >-
      Whether the gates move with each sample that the workspace lacks; or the name of the sample
      on which they are right.
    type: [boolean, string]
  learn_from:
    description: The gated samples from which the gates of all others are learned.
    type: array
    items: {type: string}
    uniqueItems: true
