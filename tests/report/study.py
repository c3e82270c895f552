"""A study with a known answer, in which every name is awkward."""

import html
import re

import numpy as np

from misty._run.in_process import run_steps
from misty._steps.registry import SAMPLE_CHAIN, STEPS

SCRIPT = "<script>alert(1)</script>"
MARKERS = [SCRIPT, r"$\frac$ & {{ 7*7 }}", "干扰素\"'"]
AWKWARD_SAMPLE = "</script><img src=x onerror=alert(2)>"
CONTRAST = {"column": "group", "test": "<b>drug", "reference": "$none$"}
CELL_TYPES = {"</script><u>type": f"{SCRIPT}+"}
SHEET = [
    (AWKWARD_SAMPLE, "$none$", "<u>1", "sample"),
    ("a2", "$none$", "2", "sample"),
    ("a10", "$none$", "2", "sample"),
    ("b1", "<b>drug", "<u>1", "sample"),
    ("b2", "<b>drug", "<u>1", "sample"),
    ("__proto__", "<b>drug", "2", "sample"),
    ("beads", "", "2", "control"),
    ("broken", "", "2", "sample"),
]
EVENTS = 2_000
# Each population is bright for one marker. The third goes from 5% to 20% with the drug.
COUNTS = {False: (1_200, 700, 100), True: (1_000, 600, 400)}


def tube(rng, treated):
    population = rng.permutation(np.repeat(range(3), COUNTS[treated]))
    markers = rng.normal(0, 100, (EVENTS, 3))
    markers[np.arange(EVENTS), population] = rng.lognormal(np.log(10_000), 0.3, EVENTS)
    scatter = rng.normal(80_000, 8_000, (EVENTS, 2))
    return np.column_stack([scatter, markers, np.arange(EVENTS)])


def run(inputs, outdir, *, cohort=True, **config):
    config = {"samples": str(inputs), "outdir": str(outdir), **config}
    return run_steps(config, STEPS if cohort else SAMPLE_CHAIN)


def text_of(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    body = re.sub(r"<(style|script)\b.*?</\1>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())
