"""Each test meets a message about a config, a panel or `misty init`, and does what it advises."""

import re

import numpy as np
import pandas as pd
import pytest

from misty._cli.main import main
from misty._run.config.checks import check_settings
from misty._run.config.gather import checked, gather
from tests.advice import advises
from tests.io.odd_files import integers
from tests.run.test_advice import ROWS, advised, assert_right
from tests.run.tubes import COUNTS, PANEL, Results, cells, config_of, decided, prepared, tube

OTHER = {"FITC-A": "CD14", "PE-A": "CD4", "APC-A": "CD8", "BV421-A": "CD19"}


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def run(data, tmp_path):
    return lambda *settings, source=data, **more: Results(
        source, tmp_path / "out", *settings, **more
    )


@pytest.fixture
def said(data, tmp_path):
    """Return a function that gives all that preparing a sample has to say."""

    def prepare(*settings, sample="a"):
        record = prepared(data, tmp_path / "out", *settings)(sample)
        return " ".join([record.get("failed", ""), *record["warnings"]]).strip()

    return prepare


CONFIG = "samples: data\ndetail: 2\ncell_types:\n  '*T': CD3+\n"


@pytest.mark.parametrize(
    ("faulty", "advice"),
    [
        (CONFIG.replace("samples: data\n", ""), "Set `samples` to a folder or a sheet"),
        ("samples = data\ndetail = 2\n", "Write one `key: value` on each line"),
        (CONFIG.replace("  '", "\t'"), "line 4: .* indent with spaces"),
        (CONFIG.replace("'", ""), "line 4: .* put text with special signs in single quotes"),
        (CONFIG + "// finer\n", "start comments with #"),
        (CONFIG + "Detail: 3\n", "given twice. Keep one"),
        (CONFIG.replace("detail", "details"), "Did you mean 'detail'"),
        (CONFIG.replace("2", "two"), "Write a number"),
        (CONFIG.replace("2", "-2"), "Correct it; config/README.md describes every key"),
        ("1,2\n" * 3_000_000, "no config. Check the path"),
    ],
    ids=range(10),
)
def test_a_config_is_mended(saved, data, faulty, advice):
    def read(text):
        files = [saved(text, "study.yaml")]
        return checked(gather(files, []), files)

    data.mkdir()
    with advises(f"study.yaml.*{advice}"):
        read(faulty)
    config = read(CONFIG)
    assert [config[key] for key in ("samples", "detail")] == [str(data), 2]
    assert config["cell_types"] == {"*T": "CD3+"}


def test_an_assignment_gets_its_equals_sign(data):
    with advises("Write key=value"):
        config_of(data, "detail:2")
    assert config_of(data, "detail=2")["detail"] == 2


def test_a_polygon_gets_corners_around_an_area(data, run):
    tube(data / "a.fcs")
    gate = "gates=[{{channels: [CD19, CD3], polygon: [[-500, -500], [2000, -500], {}]}}]"
    with advises("Give corners around an area"):
        check_settings(config_of(data, gate.format("[4000, -500]")))
    assert_right(run(gate.format("[2000, 90000], [-500, 90000]")), "a", counts=COUNTS[:3])


@pytest.mark.parametrize(
    ("row", "advice", "mended"),
    [
        ("FITC-A,CD3,yes,,3", "Give it a smaller `width`", "FITC-A,CD3,yes,,0.5"),
        ("fitc a,CD3,yes,,", "Add that name to its aliases", "fitc a,CD3,yes,FITC-A,"),
    ],
)
def test_a_row_of_the_panel_is_mended(data, run, said, saved, row, advice, mended):
    tube(data / "a.fcs")
    text = ROWS.replace("aliases", "aliases,width") + "PE-A,CD4,yes\n"
    panel = f"panel={saved(text + row, 'panel.csv')}"
    assert advice in said(panel)
    saved(text + mended, "panel.csv")
    assert_right(run(panel), "a")


def test_a_row_that_fits_two_channels_gets_one_as_its_alias(data, run, said, saved):
    tube(data / "a.fcs", PANEL | {"PE-A": "CD3"})
    panel = f"panel={saved(ROWS + 'FL1,CD3,yes,', 'panel.csv')}"
    assert "Add the right one to its aliases" in said(panel)
    saved(ROWS + "FL1,CD3,yes,FITC-A", "panel.csv")
    results = run(panel)
    assert_right(results, "a")
    used = [each["channel"] for each in results.prepared("a")["channels"] if each["clustered"]]
    assert used == ["APC-A", "BV421-A", "FITC-A"]


def test_a_channel_that_a_file_calls_otherwise_is_found_by_an_alias(data, run, said, saved):
    tube(data / "a.fcs", {"B530-A": "", "PE-A": "CD4", "APC-A": "CD8", "BV421-A": "CD19"})
    channels = "channels=[CD3, CD4, CD8, CD19]"
    assert "add that to its aliases in the panel" in said(channels)
    assert_right(run(channels, f"panel={saved(ROWS + 'FITC-A,CD3,yes,B530-A', 'p.csv')}"), "a")


def test_channels_that_are_not_clustered_by_default_are_named(data, run, said, capfd):
    tube(data / "a.fcs", dict.fromkeys(["Time", "Width", "cluster"], ""))
    assert "Name some in `channels`" in said()
    with pytest.raises(SystemExit):
        main(["init", str(data), "-o", str(data.parent / "study")])
    assert "Name the channels to cluster in the config's `channels`" in capfd.readouterr().err
    assert (
        run("channels=[Time, Width, cluster]", "qc=false", "transform=logicle").counts("a")
        == COUNTS
    )


def test_a_channel_that_was_left_out_is_clustered_once_it_is_named(data, run):
    tube(data / "a.fcs", dict.fromkeys(PANEL, ""), more={"grid3x3": np.arange(1000) % 9})
    (decision,) = (each for each in decided(data).said if each.notable)
    assert "grid3x3" in decision.text and "set `channels` or `panel`" in decision.sentence
    channels = run("channels=[PE-A, grid3x3]", steps=["ingest", "transform"]).prepared("a")[
        "channels"
    ]
    assert [each["label"] for each in channels if each["clustered"]] == ["PE-A", "grid3x3"]


@pytest.mark.parametrize("events", [0, 3])
def test_a_file_with_next_to_no_events_is_taken_out(data, run, said, events):
    tube(data / "a.fcs")
    empty = tube(data / "b.fcs", events=cells()[:events])
    assert "Take it out of the samples" in said(sample="b")
    empty.unlink()
    results = run()
    assert results.table("samples")["status"].tolist() == ["ok"]
    assert_right(results, "a")


def test_a_gate_that_keeps_almost_nothing_is_turned_round(data, run, said):
    tube(data / "a.fcs", events=cells(counts=[400, 300, 200, 60]))
    assert "The gates kept only 6.2% of the events. Check" in said(
        "gates=[{channel: CD19, min: 2000}]"
    )
    assert_right(run("gates=[{channel: CD19, max: 2000}]"), "a", counts=COUNTS[:3])


def test_a_saturated_detector_is_recorded_at_a_lower_gain(data, run, said):
    tube(data / "a.fcs", events=(cells() * [40, 1, 1, 1]).clip(max=262_143))
    assert "Check the detector's gain" in said()
    tube(data / "a.fcs")
    assert_right(run(), "a")


def test_a_file_from_another_instrument_is_analysed_apart_or_as_a_batch(data, run, said, saved):
    for name in "ab":
        tube(data / f"{name}.fcs")
    odd = tube(data / "c.fcs", events=cells() * 4, limit=2**20)
    assert "analyse it apart, or set `batch`" in said(sample="c")
    assert_right(run(source=odd), "c")
    sheet = saved("file,site\ndata/a.fcs,1\ndata/b.fcs,1\ndata/c.fcs,2\n", "sheet.csv")
    results = run("batch=site", source=sheet)
    assert results.counts("c") == results.counts("a") == COUNTS
    assert len(results.table("populations")) == 4


def test_files_on_different_automatic_scales_are_put_on_one(data, run):
    columns = [f"{channel} :: {marker}" for channel, marker in PANEL.items()]
    tube(data / "c.fcs")
    for name in "ab":
        pd.DataFrame(cells(), columns=columns).to_csv(data / f"{name}.csv", index=False)
    assert_right(run(advised(run().message("c"))), "a", "c")


def test_two_panels_are_analysed_as_one_on_their_shared_markers(data, run):
    for name, panel in {"a": PANEL, "b": PANEL, "c": OTHER, "d": OTHER}.items():
        tube(data / f"{name}.fcs", panel)
    assert "name the markers that they share in `channels`" in decided(data).said[0].sentence
    results = run("channels=[CD4, CD8, CD19]")
    assert [results.counts(sample) for sample in "abcd"] == [COUNTS] * 4


def test_a_file_that_was_split_stays_whole_in_a_sheet(data, run, saved):
    tube(data / "j.fcs", more={"SampleID": np.repeat([1, 2], 500)})
    assert "To choose otherwise, list the samples in a sheet" in decided(data).said[0].sentence
    assert_right(run(source=saved("file\ndata/j.fcs\n", "sheet.csv")), "j")


def test_the_drafts_of_init_are_edited_as_it_asks(data, run, capfd, tmp_path):
    for name in ("a", "isotype treated"):
        tube(data / f"{name}.fcs", dict.fromkeys(PANEL, ""))
    with advises("a sheet that has it; `misty init` writes one to edit"):
        run("batch=day")
    command = ["init", str(data), "-o", str(data)]
    (data / "panel.csv").write_text("channel\nmine\n")
    with pytest.raises(SystemExit):
        main(command)
    assert "Choose another folder with -o" in capfd.readouterr().err
    study = tmp_path / "study"
    assert main([*command[:-1], str(study)]) == 0
    words = capfd.readouterr().out
    assert "check their `role`: isotype treated" in words and "fill in `marker`" in words
    sheet, panel = (pd.read_csv(study / name) for name in ("samples.csv", "panel.csv"))
    sheet.assign(role="sample", day=1).to_csv(study / "samples.csv", index=False)
    panel.assign(marker=panel["channel"].map(PANEL)).to_csv(study / "panel.csv", index=False)
    config = re.search(r"then: misty run --configfile (.*)", words)[1]
    results = run("batch=day", files=[tmp_path / config])
    assert_right(results, "a", "isotype treated")
    assert results.table("populations")["name"].tolist() == ["CD3+", "CD4+", "CD8+", "CD19+"]


def test_each_setting_that_init_leaves_as_a_comment_is_valid(data, tmp_path):
    tube(data / "a.fcs")
    assert main(["init", str(data), "-o", str(tmp_path)]) == 0
    file = tmp_path / "config.yaml"
    file.write_text(re.sub(r"(?m)^# (?=[a-z_]+:|  )", "", file.read_text()))
    config = checked(gather([file], []), [file])
    check_settings(config)
    assert config["contrasts"]["treated_vs_control"]["test"] == "treated"
    assert (config["batch"], len(config["gates"]), len(config["exports"])) == ("day", 1, 3)


def test_a_linear_file_joins_those_with_log_amplifiers_on_one_logicle_scale(data, run):
    names = {
        f"P{n}{key}": text
        for n, pair in enumerate(PANEL.items(), 1)
        for key, text in zip("NS", pair, strict=True)
    }
    decades = {f"P{n}E": "5,1" for n in range(1, 5)}
    tube(data / "c.fcs", events=abs(cells()) + 20)
    channel_values = np.round(np.log10(abs(cells()) + 20) * 1024 / 5)
    for name in "ab":
        (data / f"{name}.fcs").write_bytes(integers(channel_values, **names, **decades))
    message = run().message("c")
    assert "To put all on one scale, set `transform: logicle`" in message
    results = run(advised(message))
    assert results.counts("c") == results.counts("a") == COUNTS
