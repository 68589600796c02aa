"""Inbound messages as plain text, written without our codec so that its faults cannot cancel out.

Each builder takes tags as keywords to replace a value, or None to leave the tag out.
"""

from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal

BC, HOUSE = "00038166", "60934221"
HOUSE_CNPJ = "60934221000169"
# 00000000 is a real bank's ISPB, and falls to any code that takes it for a number.
A, B, C, D = "11111111", "22222222", "00000000", "44444444"
D0, D1, D2 = "2026-10-20", "2026-10-21", "2026-10-22"  # Tuesday to Thursday, all open.

_FOLDERS = {"CAM": "MES", "BMC": "SPB", "LDL": "SPB", "GEN": "GEN"}


def cnpj(ispb):
    return f"{ispb}000191"


def nuop(ispb, sequence):
    return f"{ispb}20261020{sequence:07}"


def stamp(moment):
    """A full time, from one that may be only HH:MM or HH:MM:SS on the first day."""
    return moment if "T" in moment else f"{D0}T{moment}{':00' if len(moment) == 5 else ''}"


def document(code, fields, nuop, *, sender=BC, to=HOUSE, domain="MES01", marks=None):
    """`marks` gives the CodErro of each faulty tag in an E form."""
    schema, element = code if code.endswith("E") else code[:7], code.removesuffix("E")
    marks = {tag: f' CodErro="{error}"' for tag, error in (marks or {}).items()}
    body = "".join(
        f"<{tag}{marks.get(tag, '')}>{value}</{tag}>"
        for tag, value in {"CodMsg": code, **fields}.items()
        if value is not None
    )
    return (
        f'<?xml version="1.0"?><DOC xmlns="http://www.bcb.gov.br/{_FOLDERS[code[:3]]}/{schema}.xsd">'
        f"<BCMSG><IdentdEmissor>{sender}</IdentdEmissor>"
        f"<IdentdDestinatario>{to}</IdentdDestinatario>"
        f"<DomSist>{domain}</DomSist><NUOp>{nuop}</NUOp></BCMSG>"
        f"<SISMSG><{element}>{body}</{element}></SISMSG></DOC>"
    )


@dataclass(frozen=True)
class Deal:
    """A trade as the two banks agreed it."""

    number: int = 1
    buyer: str = A
    seller: str = B
    usd: int | str = 1_000_000
    rate: str = "5.00"
    settles: str = D2
    seller_number: int | None = None  # Where each side has its own RegOpCaml.

    @property
    def brl(self):
        return (Decimal(self.usd) * Decimal(self.rate)).quantize(Decimal("0.01"), ROUND_HALF_UP)

    def registered(self, at="09:00", sequence=None, **tags):
        operation = nuop(self.buyer, sequence or self.number)
        return document("CAM0006R3", self._notice(self.number, at) | tags, operation)

    def confirmed(self, at="09:00", sequence=None, **tags):
        operation = nuop(self.seller, sequence or self.number)
        notice = self._notice(self.seller_number or self.number, at)
        return document("CAM0007R3", notice | tags, operation)

    def expired(self, at="09:30", sequence=None, **tags):
        fields = {"CNPJBaseIF_Camr": HOUSE, "ChACAM": None, **self._numbers(at)}
        return document("CAM0055", fields | tags, nuop(BC, sequence or self.number))

    def reactivated(self, at="09:35", sequence=None, **tags):
        fields = {"CNPJBaseCamr": HOUSE, **self._numbers(at)}
        operation = nuop(self.buyer, sequence or 5_000_000 + self.number)
        return document("CAM0005R3", fields | tags, operation)

    def _numbers(self, at):
        return {
            "RegOpCaml": self.number,
            "RegOpCaml2": self.seller_number,
            "DtHrBC": stamp(at),
            "DtMovto": D0,
        }

    def _notice(self, number, at):
        return {
            "CNPJBaseCamr": HOUSE,
            "CNPJIFCompdor": cnpj(self.buyer),
            "CNPJIFVendd": cnpj(self.seller),
            "CNPJCamr": HOUSE_CNPJ,
            "RegOpCaml": number,
            "NumSeqEvtCAMContr": 1,
            "NumSeqEvtCAMLiquid": 2,
            "CodMoedaISO": "USD",
            "VlrME": self.usd,
            "TaxCam": self.rate,
            "VlrMN": self.brl,
            "DtEntrMN": self.settles,
            "DtEntrME": self.settles,
            "DtLiquid": self.settles,
            "CodFatoNatu": "90302",
            "CodCliNatu": "00",
            "IndrAvalNatu": "N",
            "CodPagdr_RecbdrExtrNatu": "00",
            "CodGrpNatu": "90",
            "IndrGiro": "N",
            "IndrLinha": "N",
            "DtHrBC": stamp(at),
            "DtMovto": D0,
        }


def acknowledgement(decision, **tags):
    """The CAM0008R1 for a CAM0008, given as a dictionary of its tags."""
    fields = {
        "NumCtrlCamr": decision["NumCtrlCamr"],
        "CNPJBaseCamr": HOUSE,
        "DtHrBC": stamp("09:00"),
        "DtMovto": D0,
    }
    return document("CAM0008R1", fields | tags, decision["NUOp"])


def refusal(decision, error="ECAM0904", **tags):
    """The CAM0008E for a CAM0008."""
    names = ("NumCtrlCamr", "CNPJBaseCamr", "RegOpCaml", "IndrActe", "DtMovto")
    fields = {name: decision[name] for name in names}
    return document("CAM0008E", fields | tags, decision["NUOp"], marks={"RegOpCaml": error})


def echo(sender=A, sequence=1, domain="SPB01", **tags):
    fields = {"ISPBEmissor": sender, "ISPBDestinatario": HOUSE, "MsgECO": "hello"}
    return document("GEN0001", fields | tags, nuop(sender, sequence), sender=sender, domain=domain)


def trades_query(bank, sequence):
    """BMC0205, for all of today's."""
    fields = {"NumCtrlIF": f"Q{sequence}", "ISPBIF": bank, "DtContr": D0, "DtMovto": D0}
    return document("BMC0205", fields, nuop(bank, sequence), sender=bank, domain="SPB01")


def transmission_error(about=None, sender=BC, **tags):
    fields = {
        "ErroGEN": "EGEN0050",
        "ISPBEmissor": sender,
        "ISPBDestinatario": HOUSE,
        "NUOpOr": about,
        "DtHrPart": stamp("09:00"),
    }
    return document("GEN0004", fields | tags, nuop(sender, 9_000_000), sender=sender)
