import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import misty

CENTRES = {"B": (0, 3, 0), "T": (3, 0, 0), "NK": (3, 0, 2), "": (0, 0, 0)}


def gated_sample(seed, shift=0.0, shares=(0.3, 0.5, 0.02, 0.18)):
    rng = np.random.default_rng(seed)
    labels = rng.choice(list(CENTRES), 1500, p=shares)
    X = np.array([CENTRES[label] for label in labels]) + rng.normal(0, 0.3, (1500, 3))
    return pd.DataFrame(X + shift, columns=["CD3", "CD19", "CD56"]), labels


@pytest.fixture(scope="module")
def model():
    return misty.learn(*zip(*(gated_sample(seed) for seed in range(2)), strict=True))


@pytest.mark.parametrize(
    "change", [{}, {"shift": 0.9}, {"shares": (0.85, 0.05, 0.05, 0.05)}], ids=str
)
def test_a_new_sample_is_gated_despite_drift_or_other_frequencies(model, change):
    events, labels = gated_sample(9, **change)
    predicted = model.predict(events)
    for gate in CENTRES:
        assert 2 * np.sum((predicted == gate) & (labels == gate)) >= 0.95 * (
            np.sum(predicted == gate) + np.sum(labels == gate)
        )


def test_columns_are_found_by_name(model):
    events, _ = gated_sample(9)
    shuffled = events[["CD56", "CD3", "CD19"]].assign(Time="text")
    assert np.array_equal(model.predict(shuffled), model.predict(events.to_numpy()))
    with pytest.raises(misty.InputError, match="lacks CD56"):
        model.predict(events[["CD3", "CD19"]])


def test_events_without_values_stay_ungated(model):
    events, labels = gated_sample(9)
    events.loc[labels == "B", "CD3"] = np.nan
    with pytest.warns(misty.InputWarning, match="NaN or infinity"):
        assert set(model.predict(events)[labels == "B"]) == {""}
    assert len(model.predict(events[:0])) == 0


def test_a_saved_model_is_data_and_predicts_the_same(model, tmp_path):
    model.save(tmp_path / "model.npz")
    events, _ = gated_sample(9, 0.5)
    assert np.array_equal(
        misty.read_model(tmp_path / "model.npz").predict(events), model.predict(events)
    )
    with np.load(tmp_path / "model.npz", allow_pickle=False) as stored:
        assert json.loads(stored["misty-model.json"])["format_version"] == 1
        assert all(stored[name].dtype.kind in "iuf" for name in stored if name.isdigit())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 2', "Upgrade Misty"),
        ('"CD3", ', "", "damaged"),
        ('"centre": "0.npy"', '"centre": "2.npy"', "damaged"),
    ],
)
def test_a_changed_model_is_refused(model, tmp_path, old, new, message):
    model.save(tmp_path / "a.npz")
    with zipfile.ZipFile(tmp_path / "a.npz") as a, zipfile.ZipFile(tmp_path / "b.npz", "w") as b:
        for name in a.namelist():
            b.writestr(name, a.read(name).replace(old.encode(), new.encode()))
    with pytest.raises(misty.InputError, match=message):
        misty.read_model(tmp_path / "b.npz")


def test_learning_is_repeatable_and_takes_few_events_a_constant_column_and_numbers():
    events = np.column_stack([np.repeat([0, 1, 5], 8), np.ones(24)])
    labels = np.repeat([7, 8, 9], 8)
    first, second = (misty.learn([events], [labels]) for _ in range(2))
    assert first.predict(events).tolist() == labels.tolist()
    grid = np.column_stack([np.linspace(0, 5, 200), np.ones(200)])
    assert np.array_equal(first.predict(grid), second.predict(grid))


@pytest.mark.parametrize(
    ("events", "labels", "message"),
    [
        (np.ones((4, 2)), ["a"] * 4, "Pass lists"),
        ([np.ones((4, 2))], [], "1 tables of events and 0"),
        ([np.ones((4, 2))], [["a"] * 3], "one label for each event"),
        ([np.ones((4, 2))], [["a"] * 4], "1 different values"),
        ([np.ones((2, 2)), np.ones((2, 3))], [["a", "b"]] * 2, r"events_list\[1\] has 3 columns"),
    ],
)
def test_bad_arguments_are_named(events, labels, message):
    with pytest.raises(misty.InputError, match=message):
        misty.learn(events, labels)
