"""Where the workflow and its profiles are: inside an installed wheel, or beside the package."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
_ROOT = PACKAGE / "_shipped" if (PACKAGE / "_shipped").is_dir() else PACKAGE.parent

WORKFLOW = _ROOT / "workflow"
PROFILES = _ROOT / "profiles"
