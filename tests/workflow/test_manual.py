import os
import re

import pandas as pd
import pytest

from misty._simulate.blood import write_cohort
from tests.workflow.lab import BIN, CHECKOUT, Lab

PAGES = [CHECKOUT / "README.md", CHECKOUT / "config/README.md", *CHECKOUT.glob("docs/**/*.md")]


def code(page, language):
    text = (CHECKOUT / "docs" / page).read_text()
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL))


def test_the_walk_ends_in_its_finding_and_the_apis_example_runs(tmp_path):
    write_cohort(tmp_path / "demo", events=6_000)
    lab = Lab(tmp_path)
    lab.env["PATH"] = f"{BIN}{os.pathsep}{os.environ['PATH']}"
    lab.call(["bash", "-euc", code("walkthrough.md", "sh")])
    tests = pd.read_csv(tmp_path / "study/results/cohort/differential.tsv", sep="\t")
    changes = tests[tests.q_value < 0.01].set_index("name").log2_fold_change.to_dict()
    assert changes == pytest.approx({"NK cells": 1, "B cells": -1}, abs=0.3)
    gated = pd.read_csv(tmp_path / "study/results/cohort/gated.tsv", sep="\t")
    shares = gated.groupby("population").percent_of_parent.mean()
    assert shares["/T cells/CD4 T"] == pytest.approx(100 * 36 / (36 + 21), abs=3)

    (tmp_path / "results").symlink_to("study/results")
    assert "separation" in lab.call(
        [BIN / "python", "-c", code("api.md", "python") + "print(*found.table)"]
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(CHECKOUT)))
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], link
