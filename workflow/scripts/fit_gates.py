"""Run misty/_steps/fit_gates.py. With no arguments, say which it takes."""

from misty._run.worker.client import run_step

raise SystemExit(run_step("fit_gates"))
