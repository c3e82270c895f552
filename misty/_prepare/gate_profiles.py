"""What one file shows on the channels of its valley gates, for the study to judge."""

from collections.abc import Sequence

import numpy as np

from misty._base.notes import Notes
from misty._gating.gates import passes, resolve_gates
from misty._gating.valleys import VALLEY_DRAW, GateProfile, cut_alone, profile_gate
from misty._io.events import SourceEvents
from misty._numerics.draws import even_draw
from misty._prepare.preparation import Preparation
from misty._prepare.quality import check_enough
from misty._records.preparation import TransformSettings


def profile_gates(read: SourceEvents, settings: TransformSettings) -> list[GateProfile | None]:
    """Return a profile for each gate that cuts at a valley, and None for each other one."""
    read = read.rows(even_draw(len(read.columns[0]), VALLEY_DRAW))
    source, columns = read.record(""), read.by_name()
    check_enough(source.events)

    def columns_of(names: Sequence[str]) -> list[np.ndarray]:
        return [columns[name] for name in names]

    sample = Preparation(source, columns_of, settings)
    sample.check_detectors()
    sample.compensate()
    events, profiles = sample.events, []
    for gate in resolve_gates(settings.gates, sample.channels, Notes()):
        channel, kept = gate.channels[0], events.kept
        transform, profile = sample.transforms[channel], None
        if gate.rule.keep:
            reaching = events[channel][kept]
            profile = profile_gate(reaching, channel, transform, keeps_low=gate.keeps_low)
        values = [events[each] for each in gate.channels]
        cut = cut_alone(profile) if profile else None
        events.exclude(~passes(gate, values, transform, kept, Notes(), cut), "gate")
        profiles.append(profile)
    return profiles
