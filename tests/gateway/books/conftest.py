import pytest

from tests.gateway.books.weeks import weeks


@pytest.fixture(scope="package", params=[1, 2])
def played(request, tmp_path_factory):
    """Six business days, for tests that change nothing."""
    with weeks(tmp_path_factory.mktemp("weeks"), request.param) as found:
        yield found.play(6)


@pytest.fixture
def fresh(tmp_path):
    with weeks(tmp_path, 0) as found:
        yield found
