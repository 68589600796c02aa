"""A seeded trading day among five banks, as another system would have recorded it."""

import json
import random
from datetime import datetime, timedelta

from tests.support import cli, messages
from tests.support.messages import BC, D0, D1, D2, HOUSE, HOUSE_CNPJ, Deal, cnpj, document, nuop

BANKS = [digit * 8 for digit in "12345"]
OPENS, HOURS = datetime.fromisoformat(f"{D0}T09:00"), 8


def configuration(limit_usd=10**11):
    """By default there is room for every trade, so each has an analysis and six messages."""
    agents = [
        {
            "name": f"Bank {ispb[0]}",
            "ispb": ispb,
            "cnpj": cnpj(ispb),
            "sisbacen_code": int(ispb[:4]),
            "limit_usd": limit_usd,
            "first_limit_usd": 10**7,
            "collateral_brl": 10**12,
        }
        for ispb in BANKS
    ]
    identity = {"ispb": HOUSE, "cnpj": HOUSE_CNPJ, "sisbacen_code": 99999, "central_bank_ispb": BC}
    return cli.toml({"house": identity, "risk": {"market_rate": "5.41"}, "agents": agents})


def deals(count):
    """Each deal with its time."""
    chance = random.Random(count)
    for number in range(1, count + 1):
        at = OPENS + timedelta(seconds=number * HOURS * 3600 // (count + 1))
        dates = (D0, D1, D2) if at.hour < 10 else (D1, D2)
        usd, rate = chance.randrange(1, 1_000) * 10_000, f"5.{chance.randrange(3500, 4700)}"
        yield (
            at.isoformat(),
            Deal(number, *chance.sample(BANKS, 2), usd, rate, chance.choice(dates)),
        )


def replies(deal, at, sequence):
    """A deal's CAM0008 and two BMC0005, numbered from `sequence`, and the R1 between them."""
    tags = {"NumCtrlCamr": f"C{sequence}", "CNPJBaseCamr": HOUSE, "RegOpCaml": deal.number}
    tags |= {"IndrActe": "S", "DtMovto": D0}
    yield "out", document("CAM0008", tags, nuop(HOUSE, sequence), sender=HOUSE, to=BC)
    yield "in", messages.acknowledgement(tags | {"NUOp": nuop(HOUSE, sequence)}, DtHrBC=at)
    for number, bank, side in ((sequence + 1, deal.buyer, "C"), (sequence + 2, deal.seller, "V")):
        tags = {"NumCtrlBMC": f"B{number}", "ISPBIF": bank, "ChACAM": f"K{deal.number}"}
        tags |= {"CodSISBACENCamr": 99999, "RegOpCaml": deal.number, "TpOpCAM": side}
        tags |= {"DtHrBMC": at, "DtMovto": D0}
        route = {"sender": HOUSE, "to": bank, "domain": "SPB01"}
        yield "out", document("BMC0005", tags, nuop(HOUSE, number), **route)


def write_capture(path, count):
    with path.open("w") as stream:
        for at, deal in deals(count):
            notices = [("in", deal.registered(at)), ("in", deal.confirmed(at))]
            for direction, xml in (*notices, *replies(deal, at, 3 * deal.number)):
                stream.write(json.dumps({"at": at, "direction": direction, "xml": xml}) + "\n")
            if deal.number % 1_000 == 0:
                command = {"type": "market_rate", "rate": deal.rate}
                stream.write(json.dumps({"at": at, "command": command}) + "\n")
