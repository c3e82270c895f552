"""Run fit_spillover in misty/_steps/fits.py. With no arguments, say which it takes."""

from misty._run.worker.client import run_step

raise SystemExit(run_step("fit_spillover"))
