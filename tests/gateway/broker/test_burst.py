"""`burst` fills in aiormq's private tables, so it is right only for the code it was written for."""

import inspect
from hashlib import sha256

import aiormq
import pytest

REVIEWED = {
    "__init__": "2374facf7b6f",
    "basic_publish": "387cf9bf53df",
    "_on_return_frame": "bc9611813e9e",
    "_confirm_delivery": "bcb31438817c",
    "_on_confirm_frame": "17fb7762267c",
}


@pytest.mark.parametrize("method", REVIEWED)
def test_aiormq_still_matches_confirms_and_returns_as_burst_assumes(method):
    source = inspect.getsource(getattr(aiormq.Channel, method))
    assert sha256(" ".join(source.split()).encode()).hexdigest()[:12] == REVIEWED[method], (
        f"aiormq's Channel.{method} has changed. Check gateway/broker/burst.py against it, "
        "run `make test-broker`, and only then put the new digest here."
    )
