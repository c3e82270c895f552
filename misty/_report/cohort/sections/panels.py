"""The study's other panels, each with its first findings and a link to its own page."""

from typing import NamedTuple

import pandas as pd

from misty._records.counts import ROOT
from misty._records.panels import PanelEntry
from misty._report.cohort.answers.findings import headline_tests
from misty._report.cohort.answers.wording import measure_title
from misty._report.cohort.section import Section

_FINDINGS_PER_CONTRAST = 3


class OtherPanel(NamedTuple):
    """`page` is an address, as seen from the page that lists the panel."""

    entry: PanelEntry
    page: str
    populations: int
    tests: pd.DataFrame


def panels_section(others: list[OtherPanel]) -> Section | None:
    if not others:
        return None
    content = [(other, _findings(other.tests)) for other in others]
    return Section(
        id="panels", title="Other panels", template="cohort/panels.html", content=content
    )


def _findings(tests: pd.DataFrame) -> dict[str, list[tuple[str, str, float]]]:
    """Return what changed, how, and its q-value, for each contrast that was tested."""
    return {
        str(contrast): [
            (
                f"{'all events' if test.population == ROOT else test.population}, "
                f"{measure_title(test.measure, test.marker)}",
                f"{'▲' if test.effect > 0 else '▼'} {test.compared}",
                test.q_value,
            )
            for test in headline_tests(own[own["leads"]]).head(_FINDINGS_PER_CONTRAST).itertuples()
        ]
        for contrast, own in tests.dropna(subset="q_value").groupby("contrast", sort=False)
    }
