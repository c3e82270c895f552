"""Each test meets a message about a plate, does what that advises, and gets the true calls."""

import numpy as np
import pandas as pd
import pytest

import misty
from misty._simulate.plates import Assay, simulate_plate
from tests.cli.test_genotype import good, run
from tests.genotyping.test_default import call, plate


@pytest.mark.parametrize("counts", [{"XX": 90}, {"XX": 60, "XY": 30}], ids=str)
def test_clusters_that_nothing_places_get_marked_controls(counts):
    xy, truth = plate(**counts, control=1)
    assert "Mark the no-template controls" in misty.genotype(xy).message
    samples = truth != "control"
    assert list(call(xy, truth).calls[samples]) == list(truth[samples])


def test_lone_heterozygotes_are_called_beside_samples_of_known_genotypes():
    assert "Add samples of known genotypes" in call(*plate(XY=90, control=4)).message
    xy, truth = plate(XY=90, XX=1, YY=1, control=4)
    samples = truth != "control"
    assert list(call(xy, truth).calls[samples]) == list(truth[samples])


@pytest.mark.parametrize("option", ["--plate", "--assay"])
def test_wells_that_repeat_are_told_apart_by_their_column(tmp_path, option):
    brighter = good().assign(x=lambda wells: 3 * wells.x, y=lambda wells: 2 * wells.y)
    wells = pd.concat([good(), brighter]).assign(tray=np.repeat(["first", "second"], 96))
    assert option in run(tmp_path, wells)[2].message[0]
    _, scores, plates = run(tmp_path, wells, option, "tray")
    assert plates.status.tolist() == ["ok", "ok"]
    assert scores.call.tolist() == wells.truth.replace("control", "none").tolist()


def test_either_of_two_clusters_is_placed_by_samples_of_each_genotype():
    assay, rng = Assay(crosstalk=(0.4, 0.4), heterozygote=(0.8, 0.8)), np.random.default_rng(0)
    xy, truth = simulate_plate(rng, assay, XX=45, YY=45, control=3)
    assert "Add a sample of each known genotype" in call(xy, truth).message
    known_xy, known = simulate_plate(rng, assay, XX=1, XY=1, YY=1)
    xy, truth = np.vstack([xy, known_xy]), np.concatenate([truth, known])
    samples = truth != "control"
    assert list(call(xy, truth).calls[samples]) == list(truth[samples])


def test_a_saturated_plate_is_read_again_at_a_lower_gain():
    xy, truth = plate(XX=30, XY=40, YY=20, control=4)
    samples, top = truth != "control", 1.1 * xy.max()
    saturated = np.where(samples[:, None], top, xy)
    assert "Check that the reader is not saturated" in call(saturated, truth).message
    assert list(call(xy, truth).calls[samples]) == list(truth[samples])
