"""Split a channel's name into its detector and the measure of the pulse."""

import re

from misty._base.spelling import plain, unmarked

_PULSES = {"area": "a|area|int", "height": "h|height|peak", "width": "w|width|tof"}
_PULSE = "|".join(f"(?P<{pulse}>{words})" for pulse, words in _PULSES.items())
_SUFFIX = re.compile(
    rf"(?i)(?:[-_. ]+(?:lin|log))?(?:(?:[-_. ]+|(?<=[fs]sc)|(?<=[-_ ]lin)|(?<=[-_ ]log))"
    rf"(?:{_PULSE})(?:lin|log)?)?(?:[-_. ]+(?:lin|log))?$"
)


def split_pulse(name: str) -> tuple[str, str]:
    """Return ('fl1', 'area') for 'FL1 INT LOG', and ('yel', 'height') for 'YEL-HLin'."""
    name = unmarked(name).strip()
    suffix = _SUFFIX.search(name)
    assert suffix  # Every part of the pattern is optional.
    return plain(name[: suffix.start()]), suffix.lastgroup or ""
