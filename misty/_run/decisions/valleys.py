"""Decide where each `keep: low` or `keep: high` gate cuts in each sample, by the whole study.

A sample is told only its own cut. If that lies in its own valley, no other sample can move it.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial

from misty._base.hints import listed
from misty._gating.valleys import GateProfile, cut_together
from misty._io.read import read_sample
from misty._io.study.sheet import Sample
from misty._numerics.threads import limit_threads
from misty._prepare.gate_profiles import profile_gates
from misty._records.decisions import Decision
from misty._records.preparation import GateRule, TransformSettings
from misty._records.record import to_plain
from misty._records.transforms import Transform
from misty._records.valleys import ValleyCut
from misty._run.decisions.looks import Looks
from misty._run.reruns.fingerprint import hash_code, hash_values

#: By sample, a cut for each of the config's gates. None leaves a gate to the sample.
ValleyCuts = dict[str, list[ValleyCut | None]]


def decide_valleys(
    samples: list[tuple[Sample, TransformSettings]],
    batches: Mapping[str, str],
    dataset: int | None,
    looks: Looks,
) -> tuple[ValleyCuts, list[Decision]]:
    """Return the samples' cuts, and what to tell the user of them."""
    cuts: ValleyCuts = {}
    alike: dict[tuple[int, str, Transform], dict[str, GateProfile]] = defaultdict(dict)
    for sample, settings in samples:
        # Beads are no cells, and what needs a fit to controls cannot be known before the run.
        if sample.role != "sample" or settings.fits:
            continue
        topic = "gates " + hash_values(hash_code("transform"), to_plain(settings), dataset)
        look = partial(_look, sample, settings, dataset)
        profiles = looks.remember(topic, sample, list[GateProfile | None], look) or []
        cuts[sample.name] = [None] * len(profiles)
        for gate, profile in enumerate(profiles):
            if profile:
                alike[gate, profile.channel, profile.transform][sample.name] = profile
    for (gate, _, _), group in alike.items():
        decided = cut_together(list(group.values()), [batches[name] for name in group])
        for name, cut in zip(group, decided, strict=True):
            cuts[name][gate] = cut
    return cuts, list(_say(samples[0][1].gates, cuts))


def _look(
    sample: Sample, settings: TransformSettings, dataset: int | None
) -> list[GateProfile | None]:
    with limit_threads(1):
        return profile_gates(read_sample(sample.file, sample.part, dataset), settings)


def _say(rules: list[GateRule], cuts: ValleyCuts) -> Iterator[Decision]:
    for gate, rule in enumerate(rules):
        by_basis: dict[str, list[str]] = defaultdict(list)
        for name, own in sorted(cuts.items()):
            if own and (cut := own[gate]):
                by_basis[cut.basis].append(name)
        outcomes = {
            "study": "cuts where the other samples have their valley in {}",
            "absent": "removes nothing from {}, as there is none of what it removes elsewhere",
        }
        said = [
            text.format(listed(by_basis[key])) for key, text in outcomes.items() if by_basis[key]
        ]
        if said:
            pin = f"To cut elsewhere, give it a `{'max' if rule.keep == 'low' else 'min'}`."
            yield Decision("Gates", f"The gate on {rule.channel} {'; it '.join(said)}.", pin)
