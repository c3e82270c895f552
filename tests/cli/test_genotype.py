import numpy as np
import pandas as pd
import pytest

from misty._cli.main import main
from misty._simulate.plates import Assay, simulate_plate

MARKUP = '</script><img src=x onerror="document.title=1">'
WELLS = [f"{row}{column}" for row in "ABCDEFGH" for column in range(1, 13)]


def plate(name, **counts):
    xy, truth = simulate_plate(np.random.default_rng(0), Assay(), **counts)
    columns = {"x": xy[:, 0], "y": xy[:, 1], "control": truth == "control", "truth": truth}
    return pd.DataFrame({"plate": name, "well": WELLS, "sample": "s", **columns})


def good(name="good"):
    return plate(name, XX=30, XY=40, YY=22, control=4)


def run(folder, wells, *options):
    wells.to_csv(folder / "wells.csv", index=False)
    code = main(["genotype", str(folder / "wells.csv"), "-o", str(folder / "out"), *options])
    tables = (folder / "out" / name for name in ("scores.tsv", "plates.tsv"))
    return code, *(pd.read_csv(table, sep="\t", keep_default_na=False) for table in tables)


def test_a_failed_plate_stops_no_other_and_wells_keep_their_order(tmp_path):
    wells = pd.concat([good(), plate("dead", none=92, control=4)]).sample(frac=1, random_state=0)
    code, scores, plates = run(tmp_path, wells)
    expected = wells.truth.replace("control", "none").where(wells.plate == "good", "uncalled")
    assert scores.call.tolist() == expected.tolist()
    assert scores.well.tolist() == wells.well.tolist()
    plates = plates.set_index("plate")
    assert plates.status.to_dict() == {"good": "ok", "dead": "failed"}
    assert plates.call_rate.to_dict() == {"good": 1, "dead": 0}
    assert code == 0


def test_strict_fails_a_plate_with_three_clusters_and_says_why(tmp_path):
    code, _, plates = run(tmp_path, plate("inbred", XX=46, YY=46, control=4), "--strict")
    assert (code, plates.status[0]) == (1, "failed")
    assert "fewer than four clusters" in plates.message[0]


def test_the_vendors_calls_are_compared_but_never_followed(tmp_path):
    wells = good().rename(columns={"plate": "MasterPlate"}).assign(SNPID="rs1", Call="A:A")
    table = wells.drop(columns="truth").to_csv(index=False)
    (tmp_path / "lgc.csv").write_text(f"SNPs\nSNPID,AlleleY,AlleleX\nrs1,G,A\nData\n{table}")
    main(["genotype", str(tmp_path / "lgc.csv"), "-o", str(tmp_path)])
    letters = {"XX": "A:A", "XY": "A:G", "YY": "G:G", "control": ""}
    scores, plates = (pd.read_parquet(tmp_path / f"{n}.parquet") for n in ("scores", "plates"))
    assert scores.alleles.tolist() == wells.truth.map(letters).tolist()
    assert plates.vendor_disagreements[0] == 96 - 30


def test_two_plates_under_one_name_get_a_warning(tmp_path):
    _, _, plates = run(tmp_path, pd.concat([good(), good()]))
    assert "Well A1 occurs more than once" in plates.message[0]


def test_a_result_never_overwrites_an_input(tmp_path):
    (tmp_path / "plates.tsv").write_text("x\ty\n1\t2\n")
    with pytest.raises(SystemExit):
        main(["genotype", str(tmp_path / "plates.tsv"), "-o", str(tmp_path)])
    assert (tmp_path / "plates.tsv").read_text() == "x\ty\n1\t2\n"


def test_the_report_draws_plates_as_they_come_into_view_and_keeps_text_as_text(tmp_path, browser):
    last = good(MARKUP)
    last.loc[last.truth.eq("XX").idxmax(), ["x", "y", "sample"]] = 0.65, 0.28, MARKUP
    run(tmp_path, pd.concat([*(good(f"P{n}") for n in range(30)), last]))
    page, errors = browser.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto((tmp_path / "out/report.html").as_uri())
    figures = page.locator("#plate-30")
    assert figures.locator("svg").count() == 0
    page.locator("#doubtful tbody a").first.click()
    assert MARKUP in figures.locator(".wells tbody tr").first.inner_text()
    for part, count in {".scatter .point": 96, ".map .point": 96, ".rounds .fit": 12}.items():
        assert figures.locator(part).count() == count
    assert figures.locator(".scatter .sector").count() == 3
    assert (errors, page.locator("img").count()) == ([], 0)


@pytest.mark.parametrize("name", ["plates.tsv", "scores.parquet", "report.html"])
def test_a_file_of_the_users_is_never_replaced_but_earlier_results_are(tmp_path, capfd, name):
    own = tmp_path / "out" / name
    own.parent.mkdir()
    own.write_text("plate\tassay\nP1\tmine\n")
    with pytest.raises(SystemExit):
        run(tmp_path, good())
    assert "did not write it" in capfd.readouterr().err
    assert [path.read_text() for path in own.parent.iterdir()] == ["plate\tassay\nP1\tmine\n"]
    own.rename(tmp_path / "moved")
    assert [run(tmp_path, good(plate))[2].plate[0] for plate in "ab"] == ["a", "b"]


@pytest.mark.parametrize("options", [[], ["--x", "Allele 1", "--y", "Allele 2"]])
def test_the_assays_of_a_design_and_analysis_export_are_called_apart(tmp_path, options):
    wells = pd.concat([good().assign(assay="rs1"), good().assign(assay="rs2", y=lambda w: 3 * w.y)])
    export = pd.DataFrame(
        {
            "Well Position": wells.well,
            "SNP Assay": wells.assay,
            "Assay ID": "",
            "Task": np.where(wells.control, "Negative Control", "Unknown"),
            "Allele 1": wells.x,
            "Allele 2": wells.y,
        }
    )
    _, scores, plates = run(tmp_path, export, *options)
    assert scores.call.tolist() == wells.truth.replace("control", "none").tolist()
    assert plates.controls.tolist() == [4, 4]
