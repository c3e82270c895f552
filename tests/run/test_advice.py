"""Each test meets a message about its input, does what that advises, and gets the right result."""

import re

import numpy as np
import pandas as pd
import pytest

import misty
from misty._cli.main import main
from misty._io.fcs.spillover import format_spillover
from misty._run.config.checks import check_settings
from tests.run.tubes import COUNTS, PANEL, Results, cells, config_of, decided, plate, prepared, tube

SWAPPED = PANEL | {"FITC-A": "CD4", "PE-A": "CD3"}
ROWS = "channel,marker,use,aliases\nAPC-A,CD8,yes,\nBV421-A,CD19,yes,\n"
SPILL = np.eye(4) + np.diag([0.3, 0.2, 0.25], 1)


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def run(data, tmp_path):
    return lambda *settings, source=data: Results(source, tmp_path / "out", *settings)


@pytest.fixture
def run_init(data, tmp_path):
    def follow():
        assert main(["init", str(data), "-o", str(tmp_path / "study")]) == 0
        files = [tmp_path / "study/config.yaml"]
        return Results(data, tmp_path / "out", files=files)

    return follow


def advised(message):
    """Return the last setting that a message spells out, as `--config` takes it."""
    return "=".join(re.findall(r"`(\w+): ([^`]+)`", message)[-1])


def assert_right(results, *samples, counts=COUNTS):
    for sample in samples:
        assert results.message(sample) == ""
        np.testing.assert_allclose(results.counts(sample), counts, atol=3)


def test_a_file_that_lacks_a_marker_joins_on_the_shared_channels(data, run):
    tube(data / "a.fcs")
    tube(data / "b.fcs", dict(list(PANEL.items())[:3]))
    assert "Name the shared markers in 'channels'" in run().message("b")
    results = run("channels=[CD3, CD4, CD8]")
    assert_right(results, "a")
    assert results.counts("b") == results.counts("a")


def test_a_marker_conflict_is_settled_by_aliases_in_a_panel(data, run, saved):
    for name, panel in {"a": PANEL, "b": PANEL, "c": SWAPPED}.items():
        tube(data / f"{name}.fcs", panel)
    assert "give markers and aliases in a panel" in run().message("c")
    panel = saved(f"{ROWS}FITC-A,CD3,yes,\nPE-A,CD4,yes,\n", "panel.csv")
    assert "add 'CD4' to that row's aliases" in run(f"panel={panel}").message("c")
    saved(f"{ROWS}FITC-A,CD3,yes,CD4\nPE-A,CD4,yes,CD3\n", "panel.csv")
    assert_right(run(f"panel={panel}"), "a", "c")


@pytest.mark.parametrize("row", ["FL1-A,CD45,yes,FITC-A|CD3", "FL1-A,CD45,false,"])
def test_a_channel_that_the_file_lacks_gets_an_alias_or_is_not_used(data, run, saved, row):
    tube(data / "a.fcs")
    panel = saved(f"{ROWS}PE-A,CD4,yes,\nFL1-A,CD45,yes,\n", "panel.csv")
    assert "aliases, or set the row's `use` to false" in run(f"panel={panel}").message("a")
    saved(f"{ROWS}PE-A,CD4,yes,\n{row}\n", "panel.csv")
    assert_right(run(f"panel={panel}"), "a")


def test_a_marker_on_two_channels_is_named_by_its_channel(data, run):
    tube(data / "a.fcs", PANEL | {"PE-A": "CD3"})
    assert "Give the channel's exact name" in run("channels=[CD3, CD8, CD19]").message("a")
    assert_right(run("channels=[FITC-A, CD8, CD19]"), "a")


def test_a_channel_without_values_is_left_out(data, run):
    tube(data / "a.fcs", events=cells() * [1, 1, 1, np.nan])
    assert "Leave it out, with `channels`" in run().message("a")
    assert run("channels=[CD3, CD4, CD8]").counts("a") == COUNTS


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_table_among_fcs_files_is_put_on_their_scale(data, run):
    tube(data / "a.fcs")
    tube(data / "b.fcs")
    columns = [f"{channel} :: {marker}" for channel, marker in PANEL.items()]
    pd.DataFrame(cells(), columns=columns).to_csv(data / "c.csv", index=False)
    results = run()
    assert_right(results, "a", "b")
    assert "look like raw intensities" in results.prepared("c")["warnings"][0]
    message = results.message("c")
    assert "the values do not compare" in message
    assert_right(run(advised(message)), "a", "c")


def test_a_sample_takes_the_transform_of_a_frozen_atlas(data, run, tmp_path):
    tube(data / "a.fcs")
    first = Results(data, tmp_path / "first", "transform={name: logicle, width: 0.6}")
    atlas = f"atlas={first.outdir}/cohort/atlas.parquet"
    assert_right(run(atlas, advised(run(atlas).message("a"))), "a")


def test_values_that_came_transformed_are_confirmed(data, run):
    tube(data / "a.fcs", events=np.arcsinh(cells() / 150))
    assert_right(run(advised(run().message("a"))), "a")


def test_init_widens_the_scale_of_noisy_channels(data, run, run_init):
    tube(data / "a.fcs", events=cells() * 8 + np.random.default_rng(0).normal(0, 1500, (1000, 4)))
    assert "`misty init` estimates a width" in run().message("a")
    assert_right(run_init(), "a")


def test_values_below_a_log_scale_take_logicle(data, run):
    tube(data / "a.fcs", events=cells() - 50)
    assert "Use the logicle or arcsinh" in run("transform=log").message("a")
    assert_right(run("transform=logicle"), "a")


def test_the_config_sets_a_width_once_the_panel_has_none(data, run, saved):
    tube(data / "a.fcs")
    rows = "".join(f"{channel},{marker},{{0}}\n" for channel, marker in PANEL.items())
    panel = saved(f"channel,marker,width\n{rows.format(0.5)}", "panel.csv")
    settings = f"panel={panel}", "transform={name: logicle, width: 1.5}"
    (warning,) = decided(data, *settings).warnings
    assert "the panel's `width` wins" in warning and "empty the panel's `width` column" in warning
    assert run(*settings).prepared("a")["channels"][0]["transform"]["width"] == 0.5
    assert "is arcsinh and wins" in decided(data, settings[0], "transform=arcsinh").warnings[0]
    saved(f"channel,marker,width\n{rows.format('')}", "panel.csv")
    assert not decided(data, *settings).warnings
    assert run(*settings).prepared("a")["channels"][0]["transform"]["width"] == 1.5


def test_the_gate_that_is_offered_for_a_viability_dye_removes_dead_cells(data, run):
    tube(data / "a.fcs", PANEL | {"BV421-A": "Live/Dead"})
    gate = re.search(r"add the gate (\{.*?\})", " ".join(run().prepared("a")["choices"]))[1]
    assert_right(run(f"gates=[{gate}]"), "a", counts=COUNTS[:3])


def test_a_run_that_never_settles_is_gated_on_time(data, run):
    events = np.vstack([cells(seed) * 1.7**seed for seed in range(5)])
    tube(data / "a.fcs", events=events, more={"Time": np.arange(5000)})
    message = run().message("a")
    assert "a gate on Time" in message
    assert_right(run("gates=[{channel: Time, max: 999}]", advised(message)), "a")


def test_data_sets_that_nothing_tells_apart_get_rows_in_a_sheet(data, run, saved):
    plate(data / "p.fcs", [({}, cells()), ({}, cells(counts=[800, 600, 400, 200]))])
    assert "`file_part` such as `dataset 2`" in run().message("p")
    assert_right(run("dataset=1"), "p")
    sheet = saved("file,file_part\ndata/p.fcs,dataset 1\ndata/p.fcs,dataset 2\n", "sheet.csv")
    results = run(source=sheet)
    assert_right(results, "p_1")
    assert_right(results, "p_2", counts=[800, 600, 400, 200])


def test_a_sample_that_was_taken_for_a_control_gets_its_role_in_a_sheet(data, run, saved):
    tube(data / "a.fcs")
    tube(data / "isotype treated.fcs")
    assert "set `role` in a sheet" in decided(data).said[0].sentence
    sheet = saved("file,role\ndata/a.fcs,\ndata/isotype treated.fcs,sample\n", "sheet.csv")
    assert run(source=sheet).table("samples")["role"].tolist() == ["sample"] * 2


def test_init_names_two_files_of_one_name_apart(data, run, run_init):
    tube(data / "a.fcs")
    tube(data / "a.lmd")
    with pytest.raises(misty.InputError, match="`misty init` writes one"):
        run()
    assert_right(run_init(), "a", "a_2")


def test_init_confirms_the_markers_that_a_file_does_not_name(data, run_init):
    tube(data / "a.fcs")
    tube(data / "b.fcs", dict.fromkeys([*PANEL, "PE-Cy7-A"], ""))
    assert "Confirm them in a panel; `misty init`" in decided(data).warnings[0]
    assert_right(run_init(), "a", "b")


def test_a_broken_matrix_gives_way_to_a_matrix_file(data, run, saved):
    broken = format_spillover(list(PANEL), SPILL)[:-6]
    tube(data / "a.fcs", events=cells() @ SPILL, keywords={"$SPILLOVER": broken})
    assert "Set `compensation` to a matrix file" in run().message("a")
    matrix = saved(pd.DataFrame(SPILL, columns=list(PANEL)).to_csv(index=False), "spill.csv")
    results = run(f"compensation={matrix}")
    assert_right(results, "a")
    assert misty.load(results.outdir, "a")["CD4"].gt(2.5).sum() == COUNTS[1]


def test_data_that_are_compensated_already_are_confirmed(data, run):
    tube(data / "a.fcs", keywords={"$SPILLOVER": format_spillover(list(PANEL), SPILL)})
    assert "Set `compensation` to none to agree" in run().message("a")
    assert_right(run("compensation=none"), "a")


def test_samples_that_were_compensated_differently_get_one_matrix(data, run, saved):
    keywords = {"$SPILLOVER": format_spillover(list(PANEL), SPILL)}
    for name, written in {"a": keywords, "b": keywords, "c": None}.items():
        tube(data / f"{name}.fcs", events=cells() @ SPILL, keywords=written)
    assert "set 'compensation' for all" in run().message("c")
    matrix = saved(pd.DataFrame(SPILL, columns=list(PANEL)).to_csv(index=False), "spill.csv")
    results = run(f"compensation={matrix}")
    assert_right(results, "a", "b", "c")
    assert misty.load(results.outdir, "c")["CD4"].gt(2.5).sum() == COUNTS[1]


def test_a_data_set_is_chosen_among_those_that_the_file_holds(data, run, tmp_path):
    plate(data / "p.fcs", [({}, cells()), ({}, cells(counts=[800, 600, 400, 200]))])
    assert "Set `dataset` to 2 for the second" in run().message("p")
    assert (
        "the file holds 2. Lower `dataset`"
        in prepared(data, tmp_path / "out", "dataset=3")("p")["failed"]
    )
    assert_right(run("dataset=2"), "p", counts=[800, 600, 400, 200])


@pytest.mark.parametrize(
    ("part", "advice", "corrected"),
    [
        ("SampleID = 7", "Its values are 1, 2: correct the sheet's `file_part`", "SampleID = 2"),
        ("SampleNo = 2", "Did you mean 'SampleID'", "SampleID = 2"),
        ("SampleID = two", "Write a number, or a range", "SampleID = 2 to 3"),
    ],
)
def test_a_part_that_the_file_lacks_is_corrected(
    data, run, saved, tmp_path, part, advice, corrected
):
    events = np.vstack([cells(counts=[100] * 4), cells()])
    tube(data / "j.fcs", events=events, more={"SampleID": np.repeat([1, 2], [400, 1000])})
    rows = "sample,file,file_part\na,data/j.fcs,{}\n"
    sheet = saved(rows.format(part), "sheet.csv")
    assert advice in prepared(sheet, tmp_path / "out")("a")["failed"]
    assert_right(run(source=saved(rows.format(corrected), "sheet.csv")), "a")


def test_transformed_values_take_no_matrix_unless_the_original_is_given(data, run, saved):
    tube(data / "a.fcs", events=np.arcsinh(cells() / 150))
    matrix = saved(pd.DataFrame(SPILL, columns=list(PANEL)).to_csv(index=False), "spill.csv")
    failed = prepared(data, data.parent / "out", f"compensation={matrix}")("a")["failed"]
    assert "Set `compensation` to none, or give the original file" in failed
    assert_right(run("compensation=none", "transform=none"), "a")
    tube(data / "a.fcs", events=cells() @ SPILL)
    results = run(f"compensation={matrix}")
    assert_right(results, "a")
    assert misty.load(results.outdir, "a")["CD4"].gt(2.5).sum() == COUNTS[1]


@pytest.mark.parametrize(
    ("fault", "advice", "corrected"),
    [
        ("{name: arcsinh, width: 0.6}", "Remove it", "{name: arcsinh}"),
        ("{name: arcsinh, width: 0.6}", "write `name: logicle`", "{name: logicle, width: 0.6}"),
        ("{name: logicle, width: 3}", "Lower `width`", "{name: logicle, width: 1}"),
        ("{name: logicle, width: 3}", "raise `decades`", "{name: logicle, width: 3, decades: 7}"),
    ],
)
def test_a_transform_that_is_refused_is_corrected(data, run, fault, advice, corrected):
    tube(data / "a.fcs")
    with pytest.raises(misty.InputError, match=advice):
        check_settings(config_of(data, f"transform={fault}"))
    check_settings(config_of(data, f"transform={corrected}"))
    assert_right(run(f"transform={corrected}"), "a")


@pytest.mark.parametrize(
    ("gate", "advice"),
    [("{channel: CD19}", "with `min` or `max`"), ("{channel: CD19, min: 2000, max: -500}", "Swap")],
)
def test_a_gate_that_is_refused_is_corrected(data, run, gate, advice):
    tube(data / "a.fcs")
    with pytest.raises(misty.InputError, match=advice):
        check_settings(config_of(data, f"gates=[{gate}]"))
    corrected = "gates=[{channel: CD19, min: -500, max: 2000}]"
    check_settings(config_of(data, corrected))
    assert_right(run(corrected), "a", counts=COUNTS[:3])


def test_a_channel_that_is_named_twice_is_named_once(data, run):
    tube(data / "a.fcs")
    failed = prepared(data, data.parent / "out", "channels=[CD3, FITC-A, CD4, CD8]")("a")["failed"]
    assert "are both 'FITC-A'. Remove one" in failed
    assert_right(run("channels=[CD3, CD4, CD8]"), "a")
