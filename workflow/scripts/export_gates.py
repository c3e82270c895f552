"""Run misty/_steps/gate_export.py. With no arguments, say which it takes."""

from misty._run.worker.client import run_step

raise SystemExit(run_step("export_gates"))
