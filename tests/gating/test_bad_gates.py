import random
import re
import warnings
from contextlib import suppress

import numpy as np
import pytest

import misty
from misty._gating.export.portable import for_flowjo, for_gatingml
from misty._io.gates import document
from misty._io.gates.read import read_workspace
from misty._io.gates.write_gatingml import gatingml_text
from tests.gating import workspaces as w

GOOD = w.population("Good", w.box(("X", 10, None)))
STANDARD = w.gatingml(
    *(
        f'<transforms:transformation transforms:id="{kind}" transforms:boundMin="0">'
        f'<transforms:{kind} transforms:T="300" transforms:W="0.5" transforms:M="3" '
        'transforms:A="0"/></transforms:transformation>'
        + w.polygon("X", "Y", [(0, 0), (1, 0), (0, 99)], f'gating:id="in_{kind}"').replace(
            "<gating:dimension", f'<gating:dimension gating:transformation-ref="{kind}"', 1
        )
        for kind in ("flin", "flog", "fasinh", "logicle", "hyperlog")
    )
)


@pytest.fixture
def fcs(tmp_path):
    x, y = np.random.default_rng(0).uniform(-20, 300, (2, 200))
    x[:3] = np.nan, np.inf, -np.inf
    return w.tube(tmp_path / "a.fcs", X=x, Y=y)


@pytest.mark.parametrize(
    ("gate", "reason"),
    [
        (w.population("Odd", "<gating:StarGate/>", GOOD), "/Odd was left out.*no StarGate"),
        ('<ExternalPopNode name="Odd"/>', "/Odd was left out.*ExternalPopNode"),
        (w.population("Odd", w.box(("X", "1,5", None))), "/Odd was left out.*'1,5', not a number"),
        (
            w.population("Odd", w.box(("Z", 1, None))),
            "/Odd was left out.*no channel 'Z', only X, Y",
        ),
        (w.boolean("AndNode", "Odd", ["Good", "Gone"]), "/Odd was left out.*needs /Gone"),
        (w.boolean("NotNode", "Odd", ["Odd"]), "/Odd was left out.*needs /Odd"),
        (GOOD, "/Good was left out.*an earlier gate has that path"),
    ],
)
def test_a_gate_that_cannot_be_applied_is_named_and_the_rest_are_kept(saved, fcs, gate, reason):
    gating = misty.read_gating(saved(w.workspace(w.sample("a.fcs", GOOD, gate)), "a.wsp"))
    with pytest.warns(misty.InputWarning) as said:
        assert list(gating.apply(fcs)) == ["/Good"]
    assert re.search(reason, str(said[0].message))


def test_gates_for_another_panel_are_refused(saved, fcs):
    text = w.workspace(w.sample("a.fcs", w.population("T", w.box(("CD3", 1, None)))))
    with pytest.raises(misty.InputError, match=r"a\.fcs: none of the gates fits.*'CD3'"):
        misty.read_gating(saved(text, "a.wsp")).apply(fcs)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<!DOCTYPE x [<!ENTITY a "b">]><Workspace>&a;</Workspace>', "DOCTYPE"),
        ('<!DOCTYPE x SYSTEM "other.dtd"><Workspace/>', "DOCTYPE"),
        ("<a>" * 201 + "</a>" * 201, "nested more than 200 deep"),
        ("<html/>", "<html>, which holds no gates"),
        (w.workspace(w.sample("a.fcs")), "no gate that Misty can read"),
        (w.EVERY_SHAPE[:-20], "not XML, or damaged"),
        ('<?xml version="1.0" encoding="none"?><a/>', "not XML, or damaged"),
        (b"PK\x03\x04", "an archive"),
        ("", "not XML"),
    ],
)
def test_a_bad_file_is_refused_by_name(saved, content, cause):
    with pytest.raises(misty.InputError, match=rf"a\.wsp: .*{cause}"):
        misty.read_gating(saved(content, "a.wsp"))


@pytest.mark.parametrize(("limit", "value"), [("MAX_MEGABYTES", 0.001), ("MAX_ELEMENTS", 20)])
def test_the_limits_of_size_are_stated(saved, monkeypatch, limit, value):
    monkeypatch.setattr(document, limit, value)
    with pytest.raises(misty.InputError, match=f"more than {value} .*Misty's limit"):
        misty.read_gating(saved(w.EVERY_SHAPE, "a.wsp"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_names_stay_text(saved, fcs, encoding):
    name = '=1+1 <b>"γδ" & {x}'
    text = w.workspace(w.sample("a.fcs", w.population(name, w.box(("X", 10, None)))))
    assert list(misty.read_gating(saved(text.encode(encoding), "a.wsp")).apply(fcs)) == [f"/{name}"]


def mutated(text, rng):
    odd = ["", "0", "-1", "nan", "inf", "-inf", "1e308", "1e-320", "9" * 30, "X", "Cells", "²", "1"]
    for _ in range(rng.randint(1, 3)):
        kind = rng.random()
        if kind < 0.7:
            spot = rng.choice(list(re.finditer(r'(?<==")[^"]*', text)))
            text = text[: spot.start()] + rng.choice(odd) + text[spot.end() :]
        else:
            spot = rng.choice(
                list(re.finditer(r"<[^<>]*/>|<([\w:]+)[^<>]*>(?:<[^<>]*/>)*</\1>", text))
            )
            text = text[: spot.start()] + spot[0] * rng.choice([0, 2]) + text[spot.end() :]
    return text


@pytest.mark.parametrize(
    "text",
    [w.EVERY_SHAPE, STANDARD, w.CYTOBANK, w.DIVA],
    ids=["flowjo", "standard", "cytobank", "diva"],
)
def test_a_damaged_file_gives_booleans_or_a_refusal(saved, fcs, text):
    rng, applied = random.Random(0), 0
    for turn in range(120):
        path = saved(mutated(text, rng), "a.xml")
        with warnings.catch_warnings(), suppress(misty.InputError):
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", misty.InputWarning)
            table = misty.read_gating(path).apply(fcs)
            assert len(table) == 200 and set(table.dtypes) == {np.dtype(bool)}
            applied += 1
            workspace = read_workspace(path)
            if turn % 6 == 0:
                strategy = (workspace.samples or workspace.groups)[0].strategy
                assert gatingml_text(for_gatingml(strategy)) and for_flowjo(strategy)
    assert applied > 60
