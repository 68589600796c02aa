import pytest

from schemas import Codec


@pytest.fixture(scope="session")
def codec():
    return Codec()
