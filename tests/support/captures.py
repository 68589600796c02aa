"""Captures as another system would have written them."""

import json
from xml.etree import ElementTree

from tests.support import messages
from tests.support.messages import BC, D0, HOUSE, document, nuop, stamp


def line(xml, at="09:00", direction="in", **more):
    return {"at": stamp(at), "direction": direction, "xml": xml, **more}


def recorded(deal, control="C77", sequence=77, at="09:00", answer=messages.acknowledgement):
    """A trade as another system saw it, with that system's own numbers."""
    tags = {"NumCtrlCamr": control, "CNPJBaseCamr": HOUSE, "RegOpCaml": deal.number}
    tags |= {"IndrActe": "S", "DtMovto": D0}
    decision = document("CAM0008", tags, nuop(HOUSE, sequence), sender=HOUSE, to=BC)
    return [
        line(deal.registered(), at),
        line(deal.confirmed(), at),
        line(decision, at, "out"),
        line(answer(tags | {"NUOp": nuop(HOUSE, sequence)}), at),
    ]


def as_text(lines):
    return "".join(
        (item if isinstance(item, str) else json.dumps(item, ensure_ascii=False)) + "\n"
        for item in lines
    )


def replies(path):
    for record in map(json.loads, path.read_text().splitlines()):
        if record.get("direction") == "out":
            root = ElementTree.fromstring(record["xml"])
            yield {e.tag.partition("}")[2]: e.text for e in root.iter() if not len(e)} | record


def contracted(deal, at="09:00"):
    """A trade's six lines: both R3s, the decision, its R1 and the two notices."""
    sequence = 70 + 3 * deal.number
    lines = recorded(deal, f"C{sequence}", sequence, at)
    lines[:2] = line(deal.registered(at), at), line(deal.confirmed(at), at)
    lines[3]["xml"] = lines[3]["xml"].replace(stamp("09:00"), stamp(at))
    for number, bank, side in ((sequence + 1, deal.buyer, "C"), (sequence + 2, deal.seller, "V")):
        tags = {"NumCtrlBMC": f"B{number}", "ISPBIF": bank, "ChACAM": f"K{deal.number}"}
        tags |= {"CodSISBACENCamr": 99999, "RegOpCaml": deal.number, "TpOpCAM": side}
        tags |= {"DtHrBMC": stamp(at), "DtMovto": D0}
        route = {"sender": HOUSE, "to": bank, "domain": "SPB01"}
        lines.append(line(document("BMC0005", tags, nuop(HOUSE, number), **route), at, "out"))
    return lines


def edited(lines, index, old, new):
    assert old in lines[index]["xml"]
    changed = dict(lines[index], xml=lines[index]["xml"].replace(old, new))
    return [*lines[:index], changed, *lines[index + 1 :]]
