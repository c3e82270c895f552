import numpy as np
import pandas as pd
import pytest

from misty._io.fcs.write import write_fcs
from tests.report.study import CELL_TYPES, CONTRAST, MARKERS, SHEET, run, tube


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """The output folder of a small study, moved away from where it was made."""
    folder = tmp_path_factory.mktemp("study")
    sheet = pd.DataFrame(SHEET, columns=["sample", "group", "day", "role"])
    sheet["file"] = [f"{number}.fcs" for number in sheet.index]
    for number, row in sheet.iterrows():
        events = tube(np.random.default_rng(number), treated=row["group"] == CONTRAST["test"])
        names = ["FSC-A", "SSC-A", "FL1-A", "FL2-A", "FL3-A", "Time"]
        markers = ["", "", *MARKERS, ""]
        write_fcs(folder / row["file"], events, names, markers=markers, ranges=[262_144] * 6)
    (folder / sheet["file"].iloc[-1]).write_text("no FCS file")
    sheet.to_csv(folder / "samples.csv", index=False)
    made = run(
        folder / "samples.csv",
        folder / "out",
        batch="day",
        contrasts={"<i>": CONTRAST},
        cell_types=CELL_TYPES,
    )
    return made.rename(folder / "a copy")


@pytest.fixture(scope="session")
def tab(browser):
    """One tab for all tests, which notes whatever a page should never do."""
    page, faults = browser.new_page(), []
    page.set_default_timeout(60_000)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("console", lambda message: faults.append(f"{message.text} {message.location['url']}"))
    page.on("dialog", lambda dialog: (faults.append(f"ran {dialog.message}"), dialog.dismiss()))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
    return page, faults


@pytest.fixture
def visit(tab):
    """Open a folder's report. The test fails on any error, alert or network request."""
    page, faults = tab
    faults.clear()

    def open_report(folder, width=1280):
        page.set_viewport_size({"width": width, "height": 800})
        page.goto((folder / "report.html").as_uri())
        return page

    yield open_report
    assert faults == []
