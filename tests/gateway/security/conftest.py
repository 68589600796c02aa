import pytest

from tests.support.envelopes import file_everyone
from tests.support.messages import BC, HOUSE, A, B, C, D


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "certificates"


@pytest.fixture
def holders(folder):
    return file_everyone(folder, [HOUSE, BC, A, B, C, D])
