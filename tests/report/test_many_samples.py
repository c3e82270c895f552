"""The cohort's page with 500 samples, one of which was not stained for CD2."""

from benchmarks.reports import invent_cohort


def test_one_bad_gate_among_500_samples_is_the_first_thing_shown(tmp_path, visit):
    cohort = invent_cohort(tmp_path, samples=500, populations=8, markers=6)() / "cohort"
    assert (cohort / "report.html").stat().st_size < 10e6
    page = visit(cohort)
    assert "1 gate to check" in page.locator(".quality").inner_text()
    assert page.locator("#hierarchy [data-gate].open").text_content().startswith("/T/Helper")
    assert page.locator("#hierarchy .evidence:visible .failed + b").all_inner_texts() == [
        "donor0250"
    ]
    tiles = page.locator("#hierarchy [data-sample]")
    assert tiles.first.locator("text").all_text_contents() == ["donor0250", "0%"]
    page.locator("#hierarchy").get_by_role("button", name="Show all 500 samples").click()
    assert tiles.count() == 500
    assert page.locator("#samples .callout a").all_inner_texts() == ["donor0250"]
