"""Each test meets a message about a plate, does what that advises, and gets the true calls."""

import numpy as np
import pandas as pd
import pytest

import misty
from misty._cli.main import main
from misty._genotyping import published
from misty._simulate.plates import Assay, simulate_plate
from tests.cli.test_genotype import good, run
from tests.genotyping.test_default import call, fan, plate, smeared_plate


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


def assert_called(xy, truth, **options):
    result, samples = misty.genotype(xy, controls=truth == "control", **options), truth != "control"
    assert (result.status, list(result.calls[samples])) == ("ok", list(truth[samples]))


def with_wells(chosen, signal):
    """Return a good plate, in which the wells of some kinds give another signal."""
    xy, truth = plate()
    rows = np.isin(truth, chosen)
    xy[rows] = np.random.default_rng(0).normal(signal, 0.02, (rows.sum(), 2))
    return xy, truth


def without_gaps():
    xy, truth = plate(XY=92, control=4)
    xy[truth == "XY"] = Assay().background + fan(np.random.default_rng(0))
    return xy, truth


def with_third_allele():
    xy, truth = plate()
    xy[np.flatnonzero(truth == "XY")[:12]] += 0.3, -0.25
    return xy, truth


@pytest.mark.parametrize(
    ("poor", "advice"),
    [
        (lambda: plate(none=92, control=4), "Check the DNA and the reagents"),
        (lambda: plate(XX=50, none=42, control=4), "Check the DNA, and that the controls"),
        (lambda: with_wells(["control"], (1.3, 0.33)), "Check for contamination"),
        (without_gaps, "Read the plate again after more cycles"),
        (lambda: plate(XX=10, XY=12, YY=10, weak=60, control=4), "again after more cycles"),
        (lambda: smeared_plate(0, np.linspace(12, 80, 18)), "again after more cycles"),
        (with_third_allele, "Check for a third allele"),
        (lambda: plate(XX=1, YY=1), "Call a whole plate at once"),
    ],
    ids=range(8),
)
def test_a_plate_is_called_once_the_fault_at_the_bench_is_mended(poor, advice):
    assert advice in call(*poor()).message
    assert_called(*plate())


def test_rare_genotypes_are_trusted_once_their_wells_are_repeated():
    assert "Repeat those wells" in call(*plate(XX=88, XY=1, YY=1, control=4)).message
    assert_called(*plate(XX=84, XY=3, YY=3, control=4))


def test_a_plate_that_is_mostly_empty_is_called_without_its_empty_wells():
    xy, truth = plate(XX=5, XY=6, YY=5, none=300, control=3)
    assert "or leave empty wells out" in call(xy, truth).message
    assert_called(xy[truth != "none"], truth[truth != "none"])


def test_a_lone_cloud_is_placed_by_its_controls():
    xy, truth = plate(XX=90)
    assert "Mark the no-template controls" in misty.genotype(xy).message
    xy, truth = plate(XX=90, control=4)
    assert set(call(xy, truth).calls[truth == "XX"]) == {"XX"}


def test_a_plate_with_three_clusters_is_called_without_strict_mode():
    xy, truth = plate(XX=46, YY=46, control=4)
    with pytest.raises(misty.InputError, match="Call the plate without strict mode"):
        misty.genotype(xy, controls=truth == "control", strict=True)
    assert_called(xy, truth)


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("plates.tsv -o plates.tsv", "Give -o a folder"),
        ("plates.tsv -o .", "would overwrite it. Give -o another folder"),
        ("plates.tsv ./plates.tsv -o out", "Name each file once"),
        ("plates.tsv -o notes", "did not write it. Give -o another folder"),
    ],
)
def test_the_command_is_given_other_paths(saved, tmp_path, monkeypatch, capfd, words, advice):
    saved(good().to_csv(sep="\t", index=False), "plates.tsv")
    saved("mine", "notes/report.html")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        main(["genotype", *words.split()])
    assert advice in capfd.readouterr().err
    assert main(["genotype", "plates.tsv", "-o", "out"]) == 0
    calls = pd.read_parquet("out/scores.parquet").call
    assert calls.tolist() == good().truth.replace("control", "none").tolist()


def test_a_cluster_that_may_be_homozygous_is_placed_by_samples_of_each_genotype():
    assay, rng = Assay(crosstalk=(0.1, 0.02), heterozygote=(0.35, 1)), np.random.default_rng(0)
    xy, truth = simulate_plate(rng, assay, XX=45, XY=45, control=3)
    assert "is left uncalled. Add a sample of each known genotype" in call(xy, truth).message
    known_xy, known = simulate_plate(rng, assay, XX=1, XY=1, YY=3)
    xy, truth = np.vstack([xy, known_xy]), np.concatenate([truth, known])
    samples = truth != "control"
    assert list(call(xy, truth).calls[samples]) == list(truth[samples])


def test_a_plate_on_which_a_circle_does_not_rest_is_called_without_strict_mode(monkeypatch):
    monkeypatch.setattr(published.move_circle, "__defaults__", (1,))
    xy, truth = plate()
    with pytest.raises(misty.InputError, match=r"still moving.* without strict mode"):
        misty.genotype(xy, controls=truth == "control", strict=True)
    assert_called(xy, truth)
