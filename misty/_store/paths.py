"""Where a sample's files live under the output folder."""

import hashlib
import re
from pathlib import Path

_PLAIN = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.+-]{0,99}")


def folder_name(sample: str) -> str:
    """Return the sample's name if it is safe in paths, commands and URLs, or else a stand-in."""
    if _PLAIN.fullmatch(sample):
        return sample
    digest = hashlib.sha256(sample.encode(errors="surrogatepass")).hexdigest()
    readable = re.sub(r"[^A-Za-z0-9]+", "_", sample).strip("_")[:60] or "sample"
    return f"{readable}-{digest[:8]}"


def sample_folder(outdir: Path, sample: str) -> Path:
    return outdir / "samples" / folder_name(sample)
