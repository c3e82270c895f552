import pytest

from tests.raw.studies import RawStudy


@pytest.fixture
def lab(tmp_path):
    return RawStudy(tmp_path)
