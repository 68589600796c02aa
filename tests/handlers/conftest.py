from functools import partial

import pytest

from tests.support.house import Rig
from tests.support.world import World


@pytest.fixture(params=[False, True], ids=["running", "restarting"])
def make(request):
    """Runs a scenario twice: in one process, and with a restart after every input."""
    return partial(Rig, forgetful=request.param)


@pytest.fixture
def rig(make):
    return make()


@pytest.fixture
def build():
    """A network whose house restarts after every step. Random days compare that with running on."""
    return partial(World, forgetful=True)


@pytest.fixture
def world(build):
    return build()
