import pytest
import yaml

from misty._base.notes import Notes
from misty._cli.setup.cell_types import draft_cell_types
from misty._cohort.phenotypes.given_cuts import read_pins
from misty._cohort.phenotypes.terms import define_types
from misty._run.config.cohort_checks import read_cell_types


def paths_of(markers):
    """Follow the draft's advice, and return the types that it then defines."""
    draft = draft_cell_types(markers)
    assert yaml.safe_load(draft) is None
    keys = ("#  ", "# cell_types:", "# cuts:")
    config = yaml.safe_load("\n".join(t[2:] for t in draft.splitlines() if t.startswith(keys)))
    types, notes = read_cell_types(config), Notes()
    assert len(read_pins(config["cuts"], types, markers, notes)) == 1
    paths = [kind.path for kind in define_types(types, markers, notes)]
    assert not notes.warnings
    return paths


def test_the_draft_has_the_types_that_the_panel_can_tell():
    markers = ["170Er_CD3e", "CD4 PE", "CD8a", "Foxp3", "NK1.1", "CD45RA", "IgD", "CD27"]
    subsets = ["/T cells/CD4 T", "/T cells/CD4 T/Treg", "/T cells/CD8 T"]
    assert paths_of(markers) == ["/T cells", *subsets, "/NK cells"]


@pytest.mark.parametrize("markers", [["GFP", "mCherry"], ["a: {b", "#1, 'x'"], ["IFN-γ", "405"]])
def test_other_panels_get_an_example_in_their_own_markers(markers):
    assert paths_of(markers) == ["/Positive", "/Positive/Double positive"]
