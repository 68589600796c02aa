"""Annex A's nine examples, from the limits that each one grants."""

from decimal import Decimal

import pytest

from tests.support import tables

NORMAL, ORIGIN, DESTINATION = "normal", "give_up_origin", "give_up_destination"


def grant(account="", kind="", role="PNP", **limits):
    who = {"participant": "P", "client": "doc", "account": account, "role": role}
    return [
        who | {"account_type": kind, "metric": metric, "limit": limit}
        for metric, limit in (limits or {"": ""}).items()
    ]


def both_roles(spvd_drep, spvd_pnp):
    return [
        grant("1", DESTINATION, "DREP"),
        grant("2", NORMAL),
        grant(role="DREP", RMKT=50, RMKTN=50, SDP=300, SPVD=spvd_drep, SFD=60, SPDA=200, SPTA=0),
        grant(RMKT=15, RMKTN=15, SDP=100, SPVD=spvd_pnp, SFD=20, SPDA=300, SPTA=100),
    ]


NINE = [
    grant(role="DREP", SDP=500, SPVD=450, SFD=60),
    grant(SDP=100, SPVD=150, SFD=10),
    grant("1", DESTINATION, "DREP", RMKT=50, RMKTN=60),
]
# The limits; then settlement risk as DREP and as PNP, execution risk, and the client's risk.
EXAMPLES = {
    "1": (
        [
            grant("1", NORMAL),
            grant("2", NORMAL),
            grant(RMKT=200, RMKTN=170, SDP=500, SPVD=500, SFD=60),
        ],
        (0, 200, 0, 200),
    ),
    "2": (
        [
            grant("1", NORMAL, RMKT=50, RMKTN=50),
            grant("2", NORMAL, RMKT=120, RMKTN=120),
            grant(SDP=500, SPVD=400, SFD=80, SPDA=480, SPTA=100),
        ],
        (0, 170, 0, 170),
    ),
    "3": (
        [
            grant("1", NORMAL, RMKT=50, RMKTN=50, SFD=40),
            grant("2", NORMAL, RMKT=120, RMKTN=100, SFD=40),
            grant(SDP=300, SPVD=400, SFD=60, SPDA=1000, SPTA=300),
        ],
        (0, 180, 0, 180),
    ),
    "4": (
        [
            grant("1", ORIGIN),
            grant("2", ORIGIN),
            grant(RMKT=200, RMKTN=220, SDP=500, SPVD=400, SFD=60, SPDA=600, SPTA=300),
        ],
        (0, 0, 77, 77),  # Its text says 70, and its table 77.
    ),
    "5": (
        [
            grant("1", ORIGIN, RMKT=50, RMKTN=40, SDP=200, SPVD=300, SFD=40),
            grant("2", ORIGIN, RMKT=120, RMKTN=100, SDP=300, SPVD=300, SFD=40),
            grant(SDP=500, SPVD=600, SFD=80, SPDA=500, SPTA=125),
        ],
        (0, 0, 42, 42),
    ),
    "6": (
        [
            grant("1", ORIGIN, RMKT=50, RMKTN=50, SFD=40),
            grant("2", ORIGIN, RMKT=120, RMKTN=120, SFD=40),
            grant(SDP=300, SPVD=200, SFD=60, SPDA=500, SPTA=200),
        ],
        (0, 0, 42, 42),
    ),
    "7": (both_roles(200, 100), (75, 54, 0, 129)),
    "8": (both_roles(400, 200), (100, 54, 0, 154)),
    "9": (NINE, (125, 0, 21, 125)),  # It prints 17.5, leaving RMKTN out.
    "9, origin as PNP": ([*NINE, grant("1", ORIGIN, RMKT=50, RMKTN=60)], (125, 0, 21, 125)),
    "9, both roles": ([*NINE, grant("1", DESTINATION, RMKT=50, RMKTN=60)], (125, 0, 21, 125)),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_example(tmp_path, name):
    grants, expected = EXAMPLES[name]
    path = tables.write(tmp_path / "limits.csv", [row for rows in grants for row in rows])
    [client] = tables.result("line", path)["clients"]
    figures = [client[key] for key in ("settlement_drep", "settlement_pnp", "execution", "risk")]
    assert (client["client"], figures) == ("doc", list(map(Decimal, expected)))
