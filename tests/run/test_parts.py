"""Files that hold several samples."""

import numpy as np
import pandas as pd
import pytest

import misty
from misty._cli.main import main
from misty._io.read import read_sample
from misty._io.study.sheet import read_samples
from tests.io.odd_files import integers
from tests.run.tubes import PANEL, Results, cells, decided, plate, tube

SIZES = [300, 500, 200]
OWNER = np.repeat([0, 1, 2], SIZES)


def sizes(samples):
    return {s.name: len(read_sample(s.file, s.part, None).columns[0]) for s in samples}


def sheet_of(file):
    assert main(["init", str(file.parent), "-o", str(file.parent / "study")]) == 0
    return file.parent / "study/samples.csv"


def test_the_wells_of_a_plate_become_samples(tmp_path):
    labels = {"B01": "treated", "B02": "treated", "B03": "Unstained"}
    wells = [
        ({"$WELLID": well, "GTI$SAMPLEID": label}, cells(seed=size)[:size])
        for (well, label), size in zip(labels.items(), SIZES, strict=True)
    ]
    file = plate(tmp_path / "p.fcs", wells)
    assert sizes(decided(file).samples) == {"p_B01": 300, "p_B02": 500, "p_B03": 200}
    samples = Results(sheet_of(file), tmp_path / "out").table("samples")
    assert samples["events"].tolist() == SIZES
    assert samples["role"].tolist() == ["sample", "sample", "unstained"]
    assert samples["well"].tolist() == list(labels)
    assert set(samples["status"]) == {"ok"}
    assert [sample.name for sample in decided(file, "dataset=2").samples] == ["p"]


def test_the_two_data_sets_of_an_lmd_file_are_one_sample(saved):
    def first(step):
        return integers([[1, 2]] * 3, NEXTDATA=f"{step:08}", SMNO="7")

    file = saved(first(len(first(0))) + integers([[5, 6, 7]] * 3, "<u4"), "tube.lmd")
    assert [sample.part for sample in decided(file).samples] == [None]


@pytest.mark.parametrize(
    ("channel", "values", "names"),
    [
        ("SampleID", OWNER + 1, ["j_1", "j_2", "j_3"]),
        ("File Number", np.random.default_rng(0).permutation(5 * OWNER), ["j_00", "j_05", "j_10"]),
        (
            "SampleID",
            np.random.default_rng(0).normal(20_000 * (OWNER + 1), 500),
            ["j_1", "j_2", "j_3"],
        ),
    ],
    ids=["numbered", "shuffled", "spread as by FlowJo"],
)
def test_a_joined_file_is_split_by_its_sample_channel(tmp_path, channel, values, names):
    file = tube(tmp_path / "j.fcs", more={channel: values})
    expected = dict(zip(names, SIZES, strict=True))
    assert sizes(decided(file).samples) == sizes(read_samples(sheet_of(file))) == expected


@pytest.mark.parametrize("values", [np.ones(1000), np.arange(1000), cells()[:, 3]])
def test_a_channel_that_tells_no_samples_apart_splits_nothing(tmp_path, values):
    assert sizes(decided(tube(tmp_path / "j.fcs", more={"SampleID": values})).samples) == {
        "j": 1000
    }


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_a_pooled_table_is_split_by_its_names_of_files(tmp_path, suffix):
    table = pd.DataFrame(cells(), columns=list(PANEL.values()))
    table["FileName"] = np.array(["a = 1.fcs", "b, é.fcs", "c.fcs"])[OWNER]
    getattr(table, f"to_{suffix}")(file := tmp_path / f"pool.{suffix}", index=False)
    samples = read_samples(sheet_of(file))
    assert sizes(samples) == {"a = 1": 300, "b, é": 500, "c": 200}
    last = read_sample(file, samples[2].part, None).by_name()["CD3"]
    np.testing.assert_allclose(last, table["CD3"][800:], rtol=1e-6)


@pytest.mark.parametrize(
    ("part", "said"),
    [
        ("SampleID = 7", "no event has SampleID = 7. Its values are 0, 1, 2"),
        ("SampleNo = 1", "lacks. Did you mean 'SampleID'"),
        ("SampleID = one", "holds numbers"),
        ("dataset 2", "no data set 2"),
        ("second", "line 2: file_part is 'second'"),
    ],
)
def test_a_part_that_is_not_there_is_refused(tmp_path, saved, part, said):
    tube(tmp_path / "j.fcs", more={"SampleID": OWNER})
    with pytest.raises(misty.InputError, match=said):
        sizes(read_samples(saved(f"file,file_part\nj.fcs,{part}\n", "sheet.csv")))
