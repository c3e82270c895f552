"""The pages in Chromium. `visit` also fails a test on a console error or a network request."""

import base64
import io
import shutil

import numpy as np
from PIL import Image

from misty._store.paths import sample_folder
from tests.report.study import AWKWARD_SAMPLE, MARKERS, SCRIPT, SHEET

PHONE = 390
COLOUR = "chip => getComputedStyle(chip).backgroundColor"


def column(page, table, index):
    return page.locator(f"{table} tbody tr:visible > :nth-child({index})").all_inner_texts()


def live_plot(page, where):
    url = page.locator(f"{where} .plot.live image").first.get_attribute("href")
    return np.array(Image.open(io.BytesIO(base64.b64decode(url.split(",")[1]))))


def black_dots(pixels):
    """Return where a plot is black, from 0 to 1 across and up."""
    down, across = np.nonzero((pixels == (0, 0, 0, 255)).all(axis=2))
    return np.column_stack([across / len(pixels), 1 - down / len(pixels)])


def test_the_cohort_page_shows_names_as_text_and_fits_a_phone(study, visit):
    page = visit(study / "cohort", PHONE)
    assert set(MARKERS) <= set(page.locator("#populations svg text").all_text_contents())
    assert AWKWARD_SAMPLE in column(page, "#samples", 1)
    assert page.locator("#differences h2").first.inner_text() == "<b>drug against $none$"
    assert SCRIPT in page.locator("#paragraph").inner_text()
    assert page.locator("main img, main script, main u").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE


def test_a_sample_page_is_a_click_away_shows_names_as_text_and_fits_a_phone(study, visit):
    page = visit(study / "cohort", PHONE)
    page.get_by_role("link", name=AWKWARD_SAMPLE).click()
    page.wait_for_url("**/samples/*/report.html")
    assert page.locator("h1").inner_text() == AWKWARD_SAMPLE
    assert SCRIPT in page.locator("#clusters th").all_inner_texts()
    assert SCRIPT in page.locator(".axis .name").all_text_contents()
    assert page.locator("main img, main script").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE
    page.get_by_role("link", name="Cohort").click()
    page.wait_for_url("**/cohort/report.html#samples")


def test_tables_sort_and_filter(study, visit):
    page = visit(study / "cohort")
    page.locator("#samples th", has_text="Sample").click()
    names = column(page, "#samples", 1)
    assert names.index("a2") + 1 == names.index("a10")
    page.locator("#samples th", has_text="Sample").click()
    assert column(page, "#samples", 1) == names[::-1]
    page.locator("#samples input").fill("FAILED")
    assert column(page, "#samples", 1) == ["broken"]
    assert page.locator("#samples output").inner_text() == f"1 of {len(SHEET)} rows"


def test_choosing_a_population_highlights_it_everywhere_until_cleared(study, visit):
    page = visit(study / "cohort")
    page.locator("#samples th", has_text="Sample").click()
    assert len(black_dots(live_plot(page, "#map"))) == 0
    page.locator(".findings li[data-group]").first.click()
    for section in ("differences", "populations", "abundance", "map", "gates"):
        parts = page.locator(f"#{section} .chosen")
        assert set(parts.evaluate_all("all => all.map(part => part.dataset.group)")) == {"3"}
    assert len(black_dots(live_plot(page, "#map"))) > 0
    assert MARKERS[2] in page.locator("#choice").inner_text()

    page.locator("#samples th.frequency").click()
    percent = dict(zip(column(page, "#samples", 1), column(page, "#samples", 3), strict=True))
    assert (percent["a2"], percent["b1"]) == ("5.00%", "20.0%")
    assert list(percent.values())[-2:] == ["20.0%", "–"]
    page.keyboard.press("Escape")
    assert page.locator(".chosen, #choice:visible").count() == 0


def test_any_two_channels_can_be_plotted(study, visit):
    page = visit(sample_folder(study, "a2"))
    page.locator(".legend .chip").first.click()
    page.get_by_text("Plot any two channels").click()
    page.select_option("[name=x]", label=MARKERS[0])
    page.select_option("[name=y]", label=MARKERS[1])
    across, up = np.median(black_dots(live_plot(page, ".explorer")), axis=0)
    assert across > 0.7 > 0.3 > up
    titles = (
        "uses => uses.map(use => document.querySelector(use.href.baseVal).lastChild.textContent)"
    )
    assert page.locator(".explorer use").evaluate_all(titles) == MARKERS[:2]


def test_a_cluster_has_the_name_and_colour_of_its_population(study, visit, tmp_path):
    page = visit(study / "cohort")
    name = page.locator("#group-3").get_attribute("data-name")
    colours = [page.locator(f"#group-{n} .chip").evaluate(COLOUR) for n in (1, 3)]
    # Cluster 1 is put in population 3, since with equal numbers the colours would match anyway.
    sample = shutil.copytree(sample_folder(study, "__proto__"), tmp_path / "samples/s")
    script = (study / "cohort/populations.js").read_text()
    (tmp_path / "cohort").mkdir()
    (tmp_path / "cohort/populations.js").write_text(script.replace("[1000,1,", "[1000,3,"))
    page = visit(sample)
    assert page.locator("#group-1 .population").inner_text() == name
    assert page.locator("#group-1 .chip").evaluate(COLOUR) == colours[1] != colours[0]

    (tmp_path / "cohort/populations.js").write_text(script.replace("[1000,1,", "[999,3,"))
    page = visit(sample)
    assert page.locator("#group-1 .population").inner_text() == "", "the file is of another run"


def test_a_sample_page_works_without_the_cohort(study, tab, tmp_path):
    page, faults = tab
    faults.clear()
    page.goto(shutil.copy(study / "samples/a2/report.html", tmp_path / "alone.html").as_uri())
    page.locator("#clusters tbody tr").first.click()
    assert len(black_dots(live_plot(page, "#plots"))) > 0
    assert page.locator("#cohort:visible").count() == 0
    assert all(fault.endswith("cohort/populations.js") for fault in faults)


def test_the_methods_can_be_copied(study, visit):
    page = visit(study / "cohort")
    page.locator("#methods").get_by_role("button", name="Copy").click()
    page.locator("#samples input").focus()
    page.keyboard.press("ControlOrMeta+v")
    assert page.locator("#samples input").input_value().startswith("6 samples (12,000 events)")


def test_figures_sort_by_value(study, visit):
    page = visit(study / "cohort")
    page.locator("#samples tbody").evaluate(
        "(body, cells) => body.innerHTML = cells.map(cell => `<tr><td>${cell}`).join('')",
        ["9K", "1.2M", "−300", "–", "1,500"],
    )
    page.locator("#samples th").first.click()
    assert column(page, "#samples", 1) == ["−300", "1,500", "9K", "1.2M", "–"]
