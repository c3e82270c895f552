"""What a large study costs when little has changed, beside the least that Snakemake needs."""

import tempfile
from pathlib import Path

from benchmarks.commands import BIN, cost, misty_run, warm_up, write_cohort
from benchmarks.measure import print_table
from misty._steps.registry import SAMPLE_CHAIN

# Small samples, so that Snakemake's and the cohort's own growth cannot hide behind clustering.
_SAMPLES, _EVENTS, _CHANNELS = 1_000, 2_000, 6

_BARE_RULE = """
rule {step}:
    input: {earlier}
    output: "{{sample}}/{step}"
    shell: "touch {{output}}"
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        warm_up(work)
        data = write_cohort(work / "data", _SAMPLES + 1, _EVENTS, _CHANNELS)
        last = max(data.iterdir())
        held_back = last.rename(work / last.name)
        run = misty_run(data, work / "out")
        seconds = {"the floor: a dry run of six bare rules": _floor(work / "bare")}
        seconds["the first run"] = cost(run).seconds
        seconds["nothing to do"] = cost(run).seconds
        held_back.rename(last)
        seconds["one more sample"] = cost(run).seconds
    floor = next(iter(seconds.values()))
    rows = [{"run": what, "seconds": s, "÷ the floor": s / floor} for what, s in seconds.items()]
    print_table(f"{_SAMPLES:,} samples of {_EVENTS:,} events × {_CHANNELS} channels", rows)


def _floor(folder: Path) -> float:
    folder.mkdir()
    targets = f'expand("{{sample}}/{SAMPLE_CHAIN[-1]}", sample=range({_SAMPLES}))'
    inputs = ["[]", *(f'"{{sample}}/{step}"' for step in SAMPLE_CHAIN)]
    rules = [
        _BARE_RULE.format(step=s, earlier=i) for s, i in zip(SAMPLE_CHAIN, inputs, strict=False)
    ]
    (folder / "Snakefile").write_text(f"rule all:\n    input: {targets}\n{''.join(rules)}")
    command = [BIN / "snakemake", "-s", folder / "Snakefile", "-d", folder, "--dry-run", "--quiet"]
    return cost([*map(str, command)]).seconds


if __name__ == "__main__":
    main()
