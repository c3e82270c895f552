"""A part of the cohort's page that a feature adds."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from misty._report.figures.figure import Figure


class Section(NamedTuple):
    """The page fills `template` with this record as `section`, under the heading `title`.

    `content` is whatever the template needs. `figures` are also saved as files. `alerts` are a few
    words each, shown at the top of the page with a link to the section.
    """

    id: str
    title: str
    template: str
    content: Any = None
    figures: Sequence[Figure] = ()
    alerts: Sequence[str] = ()
