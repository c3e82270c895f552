import numpy as np
import pytest

from misty import InputError
from misty._numerics.threads import limit_threads
from misty._simulate.blood import PANEL, SCATTER, SPILLOVER, simulate_tube

NAMES = ["FITC-A", "7-AAD-A"]
SPILL = np.array([[1, 0.25], [0.05, 1]])
KEYWORD = "2,FITC-A,7-AAD-A,1,0.25,0.05,1"
FLUORESCENCE = slice(len(SCATTER), len(SCATTER) + len(PANEL))
_random = np.random.default_rng(0)
TRUE = _random.normal(100, 50, (600, 2)) + 20_000 * np.eye(3)[_random.integers(3, size=600), :2]
SEEN = TRUE @ SPILL


def run(bench, values=SEEN, names=NAMES, **settings):
    columns = dict(zip(names, values.T, strict=True))
    done = bench.columns(columns, transform="none", channels=names, qc=False, **settings)
    return done, done.events[done.clustered].to_numpy()


def matrix(names=NAMES, values=SPILL):
    return {"file": "matrix.csv", "channels": names, "values": np.array(values).tolist()}


@pytest.mark.parametrize(
    "keywords",
    [
        {"$SPILLOVER": KEYWORD},
        {"SPILL": KEYWORD, "APPLY COMPENSATION": "TRUE"},
        {"$COMP": "2, FITC-A, 7-AAD-A, 100, 25, 5, 100,"},
        {"SPILL": "2,7-AAD-A,FITC-A,1,0.05,0.25,1"},
        {"$SPILLOVER": "2,1,2,1,0.25,0.05,1"},
        {"SPILL": "3,FITC-A,7-AAD-A,Idle-A,1,0.25,0.1,0.05,1,0,0,0,1"},
    ],
)
def test_the_files_matrix_restores_the_true_values(bench, keywords):
    done, values = run(bench, keywords=keywords)
    np.testing.assert_allclose(values, TRUE, atol=0.01)
    assert (done.about["compensation"]["source"], done.warnings) == ("file", "")


@pytest.mark.parametrize(
    "names", [NAMES, ["FITC", "7-AAD"], ["FITC.A", "X7.AAD.A"], ["Comp-FITC-A", "Comp-7-AAD-A"]]
)
def test_a_matrix_file_takes_the_place_of_the_files_own(bench, names):
    keywords = {"SPILL": "2,FITC-A,7-AAD-A,1,0.1,0.1,1"}
    done, values = run(bench, keywords=keywords, compensation=matrix(names))
    np.testing.assert_allclose(values, TRUE, atol=0.01)
    assert (done.about["compensation"]["source"], done.warnings) == ("matrix.csv", "")


@pytest.mark.parametrize(
    ("keyword", "cause"),
    [
        ("2,FITC-A,FL9-A,1,0.25,0.05,1", "names FL9-A"),
        ("2,FITC-A,FITC-A,1,0.25,0.05,1", "twice"),
        ("2,FITC-A,7-AAD-A,1,1,1,1", "singular"),
        ("2,FITC-A,7-AAD-A,0,0.2,0.1,0", "singular"),
        ("2,FITC-A,7-AAD-A,1,nan,0.05,1", "not finite"),
        ("2,FITC-A,7-AAD-A,1,x,0.05,1", "not numbers"),
        ("2,FITC-A,7-AAD-A", "incomplete"),
        ("2,1,0.25,0.05,1", "names no channels"),
    ],
)
def test_an_unusable_matrix_in_the_file_gets_a_warning(bench, keyword, cause):
    done, values = run(bench, keywords={"SPILL": keyword})
    np.testing.assert_array_equal(values, np.float32(SEEN))
    assert cause in done.warnings
    assert not done.about["compensation"]["applied"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"compensation": matrix(["FITC-A", "FL9-A"])}, "tube.fcs: .*matrix.csv names FL9-A"),
        ({"compensation": matrix(values=[[1, 1], [1, 1]])}, "singular"),
        ({"compensation": "file"}, "no spillover matrix"),
        ({"compensation": "file", "keywords": {"SPILL": "2,FITC-A"}}, "incomplete"),
        ({"compensation": matrix(), "values": np.arcsinh(SEEN / 150)}, "already transformed"),
    ],
)
def test_a_matrix_that_the_user_asked_for_and_cannot_have_is_an_error(bench, settings, message):
    with pytest.raises(InputError, match=message):
        run(bench, **settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"compensation": "none"},
        {"names": ["FJComp-FITC-A", "FJComp-7-AAD-A"]},
        {"names": ["<FITC-A>", "<7-AAD-A>"]},
        {"names": ["Comp-FITC-A", "Comp-7-AAD-A"], "compensation": matrix()},
        {"keywords": {"SPILL": KEYWORD, "COMPENSATED": "True"}},
        {"keywords": {"SPILL": "2,FITC-A,7-AAD-A,1,0,0.000001,1"}},
    ],
)
def test_names_keywords_and_the_config_can_each_prevent_compensation(bench, settings):
    done, values = run(bench, **{"keywords": {"SPILL": KEYWORD}} | settings)
    np.testing.assert_array_equal(values, np.float32(SEEN))
    assert not done.about["compensation"]["applied"]


def test_the_data_alone_show_that_a_matrix_is_stale(bench):
    done, values = run(bench, TRUE, keywords={"SPILL": KEYWORD})
    np.testing.assert_array_equal(values, np.float32(TRUE))
    assert "already compensated" in done.warnings


def test_the_user_can_overrule_the_data(bench):
    twice = TRUE @ np.linalg.inv(SPILL)
    _, values = run(bench, TRUE, keywords={"SPILL": KEYWORD}, compensation="file")
    np.testing.assert_allclose(values, twice, atol=0.01)
    done, values = run(bench, TRUE, compensation=matrix())
    np.testing.assert_allclose(values, twice, atol=0.01)
    assert "already compensated" in done.warnings


@pytest.mark.parametrize("population", [None, "CD4 T", "Classical monocyte"])
def test_raw_blood_is_compensated_and_compensated_blood_is_not(bench, population):
    tube = simulate_tube(4000)
    events = tube.events[tube.population == population] if population else tube.events
    assert bench.tube(events).about["compensation"]["applied"]
    events[:, FLUORESCENCE] = events[:, FLUORESCENCE] @ np.linalg.inv(SPILLOVER)
    assert not bench.tube(events).about["compensation"]["applied"]


def test_the_result_does_not_depend_on_the_threads(bench):
    events = simulate_tube(70_000).events
    with limit_threads(1):
        alone = bench.tube(events)
    with limit_threads(3):
        together = bench.tube(events)
    assert alone.about == together.about
    assert alone.events.equals(together.events)


def with_centres(bench, text):
    """Return a prepared tube and its values, of unstained cells and then of cells with each dye."""
    spill = np.array([[1, 0.25], [0.1, 1]])
    dyes = np.repeat([[0, 0], [20_000, 0], [0, 20_000]], 300, axis=0)
    seen = dyes @ spill + np.random.default_rng(0).normal([800, 300], 10, dyes.shape)
    keywords = {"$SPILLOVER": "2,A,B,1,0.25,0.1,1", "$UNSTAINEDCENTERS": text}
    columns = dict(zip("AB", seen.T, strict=True))
    done = bench.columns(columns, keywords=keywords, transform={"name": "none"})
    return done, done.events[["A", "B"]].to_numpy().reshape(3, 300, 2).mean(axis=1)


def test_unstained_cells_stay_at_their_centres_and_each_dye_adds_to_its_own_channel(bench):
    done, means = with_centres(bench, "2,B,A,300,800")
    np.testing.assert_allclose(means, [[800, 300], [20_800, 300], [800, 20_300]], atol=3)
    assert "$UNSTAINEDCENTERS" in done.about["compensation"]["note"] and not done.warnings


@pytest.mark.parametrize("text", ["2,B,A,300", "2,B,A,300,5,800,5", "2,B,C,300,800"])
def test_a_matrix_is_applied_without_centres_that_cannot_be_used(bench, text):
    done, means = with_centres(bench, text)
    # 800 = a + 0.1 b and 300 = 0.25 a + b
    np.testing.assert_allclose(means, [[790, 103], [20_790, 103], [790, 20_103]], atol=3)
    assert "applied without them" in done.warnings


def test_a_bare_comp_keyword_is_a_record_of_what_was_subtracted(bench):
    done, values = run(bench, TRUE, keywords={"$COMP": "2,0,-25,-5,0"})
    np.testing.assert_allclose(values, TRUE, atol=0.01)
    assert "subtracted already" in done.about["compensation"]["note"] and not done.warnings


def test_a_matrix_with_decimal_commas_is_applied(bench):
    done, values = run(bench, keywords={"$SPILLOVER": KEYWORD.replace(".", ",")})
    np.testing.assert_allclose(values, TRUE, atol=0.01)
    assert not done.warnings
