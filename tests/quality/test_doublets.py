import numpy as np

import misty
from tests.prepare.bench import signal


def test_monocytes_with_long_pulses_stay_and_pairs_go(bench):
    random = np.random.default_rng(0)
    kind = random.choice(["lymphocyte", "monocyte", "pair"], 20_000, p=[0.8, 0.15, 0.05])

    def around(lymphocyte, monocyte, pair, spread):
        usual = np.select([kind == "lymphocyte", kind == "monocyte"], [lymphocyte, monocyte], pair)
        return usual * random.lognormal(0, spread, len(kind))

    height = around(90e3, 100e3, 100e3, 0.15)
    columns = {
        "FSC-A": height * around(1.1, 1.28, 1.7, 0.03),
        "FSC-H": height,
        "SSC-A": around(30e3, 90e3, 60e3, 0.2),
        "FL1-A": signal(len(kind)),
    }
    done = bench.columns(columns)
    assert done.removed[kind == "monocyte"].mean() < 0.01
    assert done.removed[kind == "pair"].mean() > 0.95
    del columns["SSC-A"]
    assert bench.columns(columns).removed[kind == "monocyte"].mean() > 0.05


def test_real_monocytes_stay(bench, shared):
    events = misty.read_fcs(shared / "gates/omip21/fcs/Donor1.fcs").events
    scatter = {name: events[name].to_numpy() for name in ("FSC-A", "FSC-H", "SSC-A", "SSC-H")}
    done = bench.columns(scatter | {"FL1-A": signal(len(events))})
    monocytes = events["FSC-A"].between(140e3, 240e3) & events["SSC-A"].between(140e3, 260e3)
    assert done.removed[monocytes].mean() < 0.025
