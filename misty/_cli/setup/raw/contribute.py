"""Add what raw files need to the drafts of `misty init`."""

from contextlib import suppress

from misty._base.errors import InputError
from misty._cli.setup.contribution import Contribution, Setup
from misty._cli.setup.raw.fluorescence import draft_fluorescence
from misty._cli.setup.raw.mass import draft_mass
from misty._io.study.sheet import is_event_file


def draft_raw(setup: Setup) -> Contribution:
    # The roles in a user's own sheet are not second-guessed.
    trust_roles = not setup.source.is_dir() and not is_event_file(setup.source)
    if setup.instrument == "mass":
        return draft_mass(setup, trust_roles=trust_roles)
    if setup.instrument in ("digital", "analog", "spectral"):
        for sample in sorted(setup.samples, key=lambda sample: sample.role != "sample"):
            with suppress(InputError):  # The survey reports files that cannot be read.
                return draft_fluorescence(setup, setup.read(sample, 1), trust_roles=trust_roles)
    return Contribution()
