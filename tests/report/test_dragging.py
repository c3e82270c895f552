"""Drag a cut in Chromium, paste the text into the config, and run again."""

import re

import pandas as pd
import pytest
import yaml

import misty
from tests.report.study import SCRIPT
from tests.workflow.lab import Lab

HELPER = 'CD4 T: "helpers" #1'
TYPES = {
    "T cells": "CD3+",
    HELPER: {"markers": "CD4+", "parent": "T cells"},
    "Other T": {"markers": "CD4-", "parent": "T cells"},
}


def tiles(page, section):
    """Return the percentage that each sample's small plot states."""
    texts = page.locator(f"#{section} .tiles text").all_text_contents()
    return dict(zip(texts[::2], texts[1::2], strict=True))


def numbers(texts):
    return {sample: float(re.search(r"[\d.]+", text)[0]) for sample, text in texts.items()}


def drag_across(page, section, to):
    """Drag the upright cut to a share of the plot's width."""
    plot = page.locator(f"#{section} .gate-plots")
    plot.scroll_into_view_if_needed()
    frame = plot.locator("image").first.bounding_box()
    plot.locator(".cut.across circle").first.hover()
    page.mouse.down()
    page.mouse.move(frame["x"] + to * frame["width"], frame["y"] + frame["height"] / 2, steps=3)
    page.mouse.up()


def counted(lab, path):
    table = pd.read_csv(lab.out / "cohort/gated.tsv", sep="\t").set_index("sample")
    return table.loc[table["population"] == path, "percent_of_parent"].to_dict()


def test_a_dragged_cut_gives_estimates_and_the_text_that_makes_them_final(tmp_path, visit):
    lab = Lab(tmp_path).create()
    lab.config = {"cell_types": TYPES, "cuts": {"cd3": 2000}}
    lab.run("--cores", "1")
    path = f"/T cells/{HELPER}"
    page = visit(lab.out / "cohort")
    page.locator("#hierarchy [data-gate]", has_text=HELPER).click()
    before = tiles(page, "hierarchy")
    assert numbers(before) == pytest.approx(counted(lab, path), abs=0.06)
    assert "≈" not in str(before)
    assert not page.locator("#hierarchy .pin").is_visible()

    drag_across(page, "hierarchy", 0.8)  # Into the CD4+ peak.
    estimates = tiles(page, "hierarchy")
    assert all(text.startswith("≈") for text in estimates.values())
    assert all(10 < value < 50 for value in numbers(estimates).values()), "it was over 60"
    assert "estimate" in page.locator("#hierarchy .share").inner_text()

    lab.config |= yaml.safe_load(page.locator("#hierarchy .pin pre").inner_text())
    cut = lab.config["cuts"][path]["CD4"]
    assert lab.config["cuts"] == {"CD3": 2000, path: {"CD4": cut}, "/T cells/Other T": {"CD4": cut}}
    assert not [job for job in lab.reruns() if job.endswith("/cluster")]

    final = counted(lab, path)
    for sample in final:
        cd3, cd4, _ = misty.read_fcs(lab.file(sample)).events.to_numpy().T
        assert final[sample] == pytest.approx(100 * (cd4[cd3 > 2000] > cut).mean(), abs=0.2)
        assert final[sample] + counted(lab, "/T cells/Other T")[sample] == pytest.approx(100, 1e-4)
    assert numbers(estimates) == pytest.approx(final, abs=3)
    page = visit(lab.out / "cohort")
    page.select_option("#hierarchy select", label=path)
    assert numbers(tiles(page, "hierarchy")) == pytest.approx(final, abs=0.06)


def test_a_markers_cut_moves_the_gates_that_use_it_until_undone(study, visit):
    page = visit(study / "cohort")
    before = tiles(page, "hierarchy")
    page.select_option("#cuts select", label=f"{SCRIPT}+")
    drag_across(page, "cuts", 1)
    assert set(tiles(page, "hierarchy").values()) == {"≈ 0%"}
    (top,) = yaml.safe_load(page.locator("#cuts .pin pre").inner_text())["cuts"].values()
    page.locator("#cuts .cut.across").press("ArrowLeft")
    (lower,) = yaml.safe_load(page.locator("#cuts .pin pre").inner_text())["cuts"].values()
    assert 0.9 * top < lower < top
    page.locator("#cuts").get_by_role("button", name="Undo all drags").click()
    assert tiles(page, "hierarchy") == before
