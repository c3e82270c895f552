"""Run export_corrected in misty/_steps/corrected.py. With no arguments, say which it takes."""

from misty._run.worker.client import run_step

raise SystemExit(run_step("export_corrected"))
