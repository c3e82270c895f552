"""Each test meets a message of a public function, and calls it again as that advises."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import misty
from tests.advice import advises, quietly
from tests.api.test_cluster import blobs
from tests.genotyping.test_default import plate

TRUTH = np.repeat([1, 2], [300, 200])
X = np.random.default_rng(0).normal(10 * TRUTH[:, None], 1, (500, 2))
TABLE = pd.DataFrame(X, columns=["CD3", "CD4"])
NAMES = np.array(["", "low", "high"])[TRUTH]


@pytest.mark.parametrize(
    ("events", "advice", "mend"),
    [
        (X[:, :0], "no channels. Pass a row per event", lambda _: X),
        (X.T, "too few events: 2, .* Pass a row per event", np.transpose),
        ([*X[:-1].tolist(), [X[-1, 0]]], "every event every channel", lambda x: [*x[:-1], X[-1]]),
        (sparse.csr_array(X), "Pass a dense array", lambda x: x.toarray()),
        (X.astype(str), "Pass real numbers only", lambda x: x.astype(float)),
        (TABLE.assign(file="a"), "'file' .* Drop it", lambda x: x.drop(columns="file")),
        (TABLE.astype({"CD3": str}), "convert it to numbers", lambda x: x.astype(float)),
        (TABLE.assign(CD8=np.nan), "CD8. Drop such columns", lambda x: x.drop(columns="CD8")),
        (TABLE.assign(CD8=TABLE.CD3[:5]), "mostly missing", lambda x: x.drop(columns="CD8")),
    ],
    ids=range(9),
)
def test_events_are_passed_as_asked(events, advice, mend):
    with advises(advice):
        misty.cluster(events)
    assert quietly(misty.cluster, mend(events)).labels.tolist() == TRUTH.tolist()


AUTOKLUS = {"method": "autoklus", "clusters": 2}


@pytest.mark.parametrize(
    ("options", "advice", "change"),
    [
        ({"seeds": 10, "clusters": 2}, "needs method='autoklus'", AUTOKLUS),
        ({"method": "autoklus", "within_sd": 3.25}, "needs merge=", {"merge": "murphy_both"}),
        ({"detail": 0.9, "refine": False}, "with refine=True", {"refine": True}),
        ({"clusters": 2, "method": "ca"}, "or method='autoklus'", AUTOKLUS),
        ({"refine": "yes"}, "Pass True or False", {"refine": True}),
        ({"threads": 0}, "Pass a whole number from 1 up", {"threads": 1}),
        ({"detail": 0}, "Pass a number above 0", {"detail": 0.5}),
        ({"method": "mistty"}, "Did you mean 'misty'", {"method": "misty"}),
    ],
)
def test_an_argument_is_changed_as_asked(options, advice, change):
    with advises(advice):
        misty.cluster(X, **options)
    assert quietly(misty.cluster, X, **options | change).labels.tolist() == TRUTH.tolist()


def test_quadrants_get_two_channels_or_give_way_to_another_method():
    three = np.column_stack([X, X.sum(axis=1)])
    with advises("Choose two channels, or another method"):
        misty.cluster(three, method="ca")
    assert len({*zip(misty.cluster(X, method="ca").labels, TRUTH, strict=True)}) == 2
    assert misty.cluster(three).labels.tolist() == TRUTH.tolist()


def test_events_without_a_peak_are_assigned_with_the_refinement():
    few = blobs(sizes=(8, 7))[0]
    with advises("Turn refine on"):
        misty.cluster(few, refine=False)
    assert set(quietly(misty.cluster, few, refine=True).labels) == {1}


@pytest.mark.parametrize(
    ("spoil", "advice"),
    [
        (lambda xy, mask: (pd.DataFrame(xy).assign(well="A1"), mask), "only the two signals"),
        (lambda xy, mask: (xy.T, mask), "a row for each well and two columns"),
        (lambda xy, mask: (xy, np.flatnonzero(mask)), "true or false for each of the 94 rows"),
    ],
)
def test_a_plate_is_passed_as_asked(spoil, advice):
    xy, truth = plate()
    mask = truth == "control"
    signals, controls = spoil(xy, mask)
    with advises(advice):
        misty.genotype(signals, controls=controls)
    assert misty.genotype(xy, controls=mask).calls[~mask].tolist() == truth[~mask].tolist()


@pytest.fixture(scope="module")
def model():
    return quietly(misty.learn, [TABLE], [NAMES])


@pytest.mark.parametrize(
    ("events", "labels", "advice"),
    [
        (TABLE, NAMES, r"learn\(\[events\], \[labels\]\)"),
        ([TABLE], [NAMES, NAMES], "Pass one of each"),
        ([TABLE], [NAMES[1:]], "Give one label for each event"),
        ([TABLE], [["low"] * 500], "Give 2 to"),
        ([TABLE.set_axis(["CD3"] * 2, axis=1)], [NAMES], "Rename them"),
        ([TABLE, TABLE * np.nan], [NAMES] * 2, r"events_list\[1\] .* Leave it out"),
    ],
    ids=range(6),
)
@pytest.mark.filterwarnings("ignore::misty.InputWarning")
def test_gated_samples_are_passed_as_asked(model, events, labels, advice):
    with pytest.raises(misty.InputError, match=advice):
        misty.learn(events, labels)
    assert model.predict(TABLE).tolist() == NAMES.tolist()


@pytest.mark.parametrize(
    ("events", "advice", "mended"),
    [
        (TABLE[["CD3"]], "Give the gated samples' columns", TABLE[["CD4", "CD3"]]),
        (X[:, :1], "Give these 2: CD3, CD4", X),
    ],
    ids=["table", "array"],
)
def test_a_model_is_given_its_columns(model, events, advice, mended):
    with advises(advice):
        model.predict(events)
    assert model.predict(mended).tolist() == NAMES.tolist()


def test_a_saved_model_is_opened_by_its_own_function_or_learned_again(model, tmp_path):
    model.save(path := tmp_path / "model.npz")
    with advises("Open it with misty.read_model"):
        misty.read_gating(path)
    path.write_bytes(path.read_bytes()[:-30])
    with advises("Learn it again"):
        misty.read_model(path)
    model.save(path)
    assert misty.read_model(path).predict(TABLE).tolist() == NAMES.tolist()
