from functools import partial

import pytest

from tests.support.house import Rig


@pytest.fixture(params=[False, True], ids=["running", "restarting"])
def make(request):
    """Runs a scenario twice: in one process, and with a restart after every input."""
    return partial(Rig, forgetful=request.param)


@pytest.fixture
def rig(make):
    return make()
