"""Run benchmarks by name, or all of them: python -m benchmarks [NAME ...]"""

import subprocess
import sys

NAMES = [
    "clustering",
    "reading",
    "logicle",
    "genotyping",
    "gating",
    "raw_files",
    "contrasts",
    "error_rates",
    "end_to_end",
    "by_step",
    "cohort_scale",
    "counting",
    "reports",
    "growth",
    "overhead",
    "threads",
    "first_run",
]

if unknown := set(sys.argv[1:]) - set(NAMES):
    raise SystemExit(f"No benchmark is called {min(unknown)}. Choose from: {', '.join(NAMES)}.")
for name in sys.argv[1:] or NAMES:
    # Each in a process of its own, so that none inherits another's threads or memory.
    subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)
