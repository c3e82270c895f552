"""Files of gates: FlowJo workspaces, Gating-ML and FACSDiva experiments."""
