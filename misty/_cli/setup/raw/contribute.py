"""Add what raw files need to the drafts of `misty init`."""

from contextlib import suppress

from misty._base.errors import InputError
from misty._cli.setup.contribution import Contribution, Setup
from misty._cli.setup.raw.fluorescence import draft_fluorescence
from misty._cli.setup.raw.mass import draft_mass


def draft_raw(setup: Setup) -> Contribution:
    if setup.instrument == "mass":
        return draft_mass(setup)
    if setup.instrument in ("digital", "analog", "spectral"):
        for sample in sorted(setup.samples, key=lambda sample: sample.role != "sample"):
            with suppress(InputError):  # The survey reports files that cannot be read.
                return draft_fluorescence(setup, setup.read(sample, 1))
    return Contribution()
