from tests.raw.studies import SPILL
from tests.workflow.lab import BIN, Lab


def test_a_changed_control_reruns_only_its_day_and_a_new_sample_no_other(lab):
    for day in "ab":
        lab.stain(f"{day}-FITC", SPILL[0], "FITC-A", day=day).cells(day, day=day)
    shell = Lab(lab.folder)

    def run():
        lab.config()
        settings = ["--config", "compensation=controls", "controls_by=day"]
        return shell.call(
            [BIN / "misty", "run", "samples.csv", "-o", "out", "--cores", "1", *settings]
        )

    run()
    lab.stain("a-FITC", SPILL[0], "FITC-A", day="a", bright=200).cells("c", day="b")
    jobs = shell.reruns(run)
    assert {job for job in jobs if job.endswith("/transform")} == {
        f"{sample}/transform" for sample in ("a", "a-FITC", "c")
    }
    page = (lab.out / "cohort/report.html").read_text()
    assert "The control a-FITC (FITC-A) is dim" in page
    assert (lab.out / "cohort/figures/controls_2_spillover.svg").exists()
