"""A `keep` gate is judged by the study: each sample's own view of it may mislead."""

import numpy as np
import pytest

from misty._io.fcs.write import write_fcs
from misty._run.config.gather import checked
from misty._run.decisions.decide import decide
from misty._run.decisions.looks import Looks
from misty._run.in_process import run_steps
from misty._run.reruns.settings import Request
from misty._store.parquet import read_frame
from misty._store.paths import path_of

EVENTS = 6000
# Each kind of event has its share, its median signal, and the SD of its logarithm.
USUAL = {"kept": (0.85, 300, 0.4), "unwanted": (0.15, 20_000, 0.4)}
STUDY = {
    "a": USUAL,
    "b": USUAL,
    "c": USUAL | {"unwanted": (0.15, 26_000, 0.4)},
    "two kinds": {"kept": (0.65, 220, 0.2), "also kept": (0.35, 900, 0.2)},
    "smeared": {"kept": (0.9, 300, 0.4), "unwanted": (0.1, 2500, 1.6)},
    "few": {"kept": (0.999, 300, 0.4), "unwanted": (0.001, 20_000, 0.2)},
    "brighter": {"kept": (0.85, 4000, 0.4), "unwanted": (0.15, 150_000, 0.2)},
    "ruined": {"kept": (0.01, 300, 0.4), "unwanted": (0.99, 20_000, 0.4)},
}


def write_study(folder, study, marker):
    """Return the config, and each sample's signal and its unwanted events."""
    truth = {}
    for name, kinds in study.items():
        random = np.random.default_rng(list(name.encode()))
        shares, medians, spreads = np.array(list(kinds.values())).T
        kind = np.repeat(np.arange(len(kinds)), np.round(EVENTS * shares).astype(int))
        signal = random.lognormal(np.log(medians[kind]), spreads[kind]).clip(max=250_000)
        events = np.column_stack([signal, random.normal(200, 150, EVENTS)])
        names, markers = ["FL1-A", "FL2-A"], [marker, "CD3"]
        write_fcs(folder / f"{name}.fcs", events, names, markers=markers, ranges=[262_144] * 2)
        truth[name] = signal, np.array(list(kinds))[kind] == "unwanted"
    gates = [{"channel": marker, "keep": "low"}]
    return {
        "samples": str(folder),
        "outdir": str(folder / "out"),
        "qc": False,
        "gates": gates,
    }, truth


def planned(config):
    config, looks = checked(config, []), Looks()
    request = Request(config, decide(config, looks))
    request.decide_valleys(looks)
    return request


@pytest.mark.parametrize("marker", ["Viability", "Dump"])
def test_each_sample_loses_what_the_study_loses_and_no_more(tmp_path, marker):
    config, truth = write_study(tmp_path, STUDY, marker)
    out = run_steps(config, ["ingest", "transform"])
    for name, (signal, unwanted) in truth.items():
        removed = read_frame(path_of(out, "transformed", name))["excluded"].to_numpy() == "gate"
        assert removed[~unwanted].sum() <= (0 if name == "two kinds" else 3), name
        assert removed[unwanted & (signal > 8000)].all(), name
    said = planned(config).decisions.said[-1].text
    assert "their valley in few, smeared; it removes nothing from two kinds" in said


def test_a_new_sample_does_not_move_the_cuts_of_the_others(tmp_path):
    before = planned(write_study(tmp_path, STUDY, "Viability")[0]).valley_cuts
    after = planned(write_study(tmp_path, STUDY | {"new": USUAL}, "Viability")[0]).valley_cuts
    assert before.items() < after.items()


def test_a_valley_that_one_sample_has_in_the_midst_of_the_others_cuts_none(tmp_path):
    study = {name: {"kept": (1, 2000, 0.9)} for name in "abcdef"}
    study["odd"] = {"kept": (0.5, 900, 0.3), "also kept": (0.5, 4000, 0.3)}
    cuts = planned(write_study(tmp_path, study, "CD45RA")[0]).valley_cuts
    assert [cut.limit for (cut,) in cuts.values()] == [None] * 7
