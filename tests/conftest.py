import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder with Banco Central's schemas and the reference data, which we do not ship."""
    folder = os.environ.get("SPB_TEST_REFERENCE")
    if not folder:
        pytest.skip("set SPB_TEST_REFERENCE to compare with the official files")
    return Path(folder)
