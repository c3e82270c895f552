"""What the cohort page's buttons save, and the map's colours, in Chromium."""

import io
from xml.etree import ElementTree

import pandas as pd

from misty._report.plots.colours import DENSITY, group_colour, ramp
from tests.report.study import MARKERS


def saved(page, button):
    with page.expect_download() as download:
        button.click()
    return download.value.path().read_text(encoding="utf-8")


def test_every_drawing_saves_as_svg_that_needs_nothing_of_the_page(study, visit):
    page = visit(study / "cohort")
    unsaved = "svg => !svg.closest('[data-stem]')?.querySelector('[data-svg]')"
    assert page.locator("main svg:not(.store)").evaluate_all(f"all => all.filter({unsaved})") == []
    for stem in ("gate", "gate-by-sample", "density", "ridges", "heatmap"):
        svg = saved(page, page.locator(f"[data-stem={stem}] [data-svg]").first)
        root = ElementTree.fromstring(svg)
        assert not root.findall(".//{*}use")
        assert "var(" not in svg
        assert {"a2", *MARKERS} & {text.text for text in root.findall(".//{*}text")}


def test_a_saved_table_is_the_one_on_disk(study, visit):
    page = visit(study / "cohort")
    table = saved(page, page.locator("[data-stem=heatmap] [data-table]"))
    assert table == (study / "cohort/figures/heatmap.tsv").read_text(encoding="utf-8")


def test_saved_events_are_in_the_instruments_units(study, visit):
    page = visit(study / "cohort")
    events = pd.read_csv(io.StringIO(saved(page, page.locator(".save-events").first)), sep="\t")
    medians = events.groupby("population")[MARKERS[2]].median()
    assert abs(medians[1]) < 50
    assert 9_000 < medians[3] < 11_000


def test_the_map_is_coloured_by_marker_group_or_batch(study, visit):
    page = visit(study / "cohort")
    population = pd.read_csv(study / "cohort/figures/map.tsv", sep="\t")

    def dots_by_colour(choice):
        page.select_option("#colouring", label=choice)
        paths = page.locator("[data-stem=map] svg > g:first-child path").evaluate_all(
            "all => all.map(path => ['stroke', 'd'].map(name => path.getAttribute(name)))"
        )
        return pd.DataFrame(paths).groupby(0)[1].sum().str.count("M")

    treated = population["sample"].isin(["b1", "b2", "__proto__"])
    assert dots_by_colour("group")[[group_colour(0), group_colour(1)]].tolist() == [
        (~treated).sum(),
        treated.sum(),
    ]
    assert "<b>drug" in page.locator("[data-stem=map] svg").text_content()
    assert len(dots_by_colour("day")) == 2
    shades = dots_by_colour(MARKERS[2]).reindex(ramp(DENSITY, 12), fill_value=0)
    assert shades.iloc[6:].sum() == (population["population"] == 3).sum()
