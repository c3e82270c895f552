"""The topics that add to the drafts of `misty init`."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from misty._base.spelling import name_key
from misty._cli.setup import cell_types, workspaces
from misty._cli.setup.contribution import Contribution, Setup
from misty._cli.setup.raw.contribute import draft_raw
from misty._io.study.sheet import Sample

#: In order. Each sees the roles, columns and panel that those before it have left.
CONTRIBUTORS: Sequence[Callable[[Setup], Contribution]] = (
    draft_raw,
    workspaces.contribute,
    cell_types.contribute,
)


def with_contributions(setup: Setup, *, has_sheet: bool) -> tuple[Setup, list[Contribution]]:
    """Return the study with all that was added. The cells of a user's own sheet stay."""
    contributions = []
    for contribute in CONTRIBUTORS:
        added = contribute(setup)
        setup = replace(setup, samples=[_extended(s, added, has_sheet) for s in setup.samples])
        if added.panel is not None:
            setup = replace(setup, panels={"": added.panel} if added.panel else {})
        contributions.append(added)
    return setup, contributions


def _extended(sample: Sample, added: Contribution, keep_role: bool) -> Sample:
    columns = dict(sample.columns)
    spellings = {name_key(column): column for column in columns}
    for name, cells in added.columns.items():
        column = spellings.get(name_key(name), name)
        columns[column] = columns.get(column) or cells.get(sample.name, "")
    role = sample.role if keep_role else added.roles.get(sample.name, sample.role)
    return sample._replace(role=role, columns=columns)
