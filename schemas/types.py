"""The catalogue's simple types: a Python type and the XSD facets that go with it.

Only the XSD enforces facets. A model that repeated them would refuse what a user's newer
official schemas allow.
"""

from datetime import date, datetime, time
from decimal import Decimal
from typing import Annotated


class Simple:
    """An XSD simple type: a built-in one, or a named restriction of `base`."""

    def __init__(self, name: str, base: str | None = None, **facets: int | str) -> None:
        self.name = name
        self.base = base
        self.facets = facets


def _text(name: str, **facets: int | str) -> Simple:
    return Simple(name, "xs:string", **facets)


def _fixed(name: str, length: int, **facets: str) -> Simple:
    return _text(name, minLength=length, maxLength=length, **facets)


def _digits(name: str, length: int) -> Simple:
    return _fixed(name, length, pattern=f"[0-9]{{{length}}}")


def _integer(name: str, digits: int) -> Simple:
    return Simple(name, "xs:integer", totalDigits=digits)


def _decimal(name: str, digits: int, places: int, below: int | None = None) -> Simple:
    bounds = {"minExclusive": -below, "maxExclusive": below} if below else {}
    return Simple(name, "xs:decimal", totalDigits=digits, fractionDigits=places, **bounds)


# Types of the parts that no model declares as a field.
MESSAGE_CODE = _text("CodMsg", minLength=7, maxLength=9, pattern="[A-Z]{3}[0-9]{4}(E|R1|R2|R3)?")
ERROR_CODE = _fixed("CodErro", 8)
USER_TEXT = _text("UserText", maxLength=1_048_576)

Date = Annotated[date, Simple("xs:date")]
DateTime = Annotated[datetime, Simple("xs:dateTime")]
Time = Annotated[time, Simple("xs:time")]

CanOpInterbanc = Annotated[str, _fixed("CanOpInterbanc", 1)]
CertifDig = Annotated[str, _text("CertifDig", maxLength=10_240)]
CertifSerie = Annotated[str, _fixed("CertifSerie", 32)]
CNPJ = Annotated[str, _fixed("CNPJ", 14, pattern="[0-9A-Z]{12}[0-9]{2}")]
CNPJBase = Annotated[str, _fixed("CNPJBase", 8, pattern="[0-9A-Z]{8}")]
CodCertifr = Annotated[int, _integer("CodCertifr", 2)]
CodCliNatu = Annotated[str, _digits("CodCliNatu", 2)]
CodErro = Annotated[str, ERROR_CODE]
CodFatoNatu = Annotated[str, _digits("CodFatoNatu", 5)]
CodGrd = Annotated[str, _fixed("CodGrd", 5)]
CodGrpNatu = Annotated[str, _digits("CodGrpNatu", 2)]
CodGrpServc = Annotated[str, _fixed("CodGrpServc", 3)]
CodIndexCETIP = Annotated[str, _text("CodIndexCETIP", maxLength=3)]
CodISIN = Annotated[str, _text("CodISIN", maxLength=12)]
CodMoeda = Annotated[int, _integer("CodMoeda", 3)]
CodMoedaISO = Annotated[str, _fixed("CodMoedaISO", 3)]
CodPagdr_RecbdrExtrNatu = Annotated[str, _digits("CodPagdr_RecbdrExtrNatu", 2)]
CodPraca = Annotated[int, _integer("CodPraca", 5)]
CodProdt = Annotated[str, _text("CodProdt", maxLength=3)]
CodSISBACEN = Annotated[int, _integer("CodSISBACEN", 5)]
CodSubTitlar = Annotated[str, _text("CodSubTitlar", maxLength=20)]
CodSwift = Annotated[str, _text("CodSwift", maxLength=12)]
CodTitlar = Annotated[str, _text("CodTitlar", minLength=1, maxLength=18)]
Controle = Annotated[str, _fixed("Controle", 20)]
ControleIF = Annotated[str, _text("ControleIF", minLength=1, maxLength=20)]
CritCalcJuros = Annotated[str, _text("CritCalcJuros", maxLength=1)]
CtCorresp = Annotated[str, _text("CtCorresp", maxLength=20)]
CtSEL = Annotated[int, _integer("CtSEL", 9)]
Descricao = Annotated[str, _text("Descricao", maxLength=80)]
DomSist = Annotated[str, _fixed("DomSist", 5)]
EmissorAcCETIP = Annotated[str, _text("EmissorAcCETIP", minLength=1, maxLength=20)]
ExprTaxJuros = Annotated[int, _integer("ExprTaxJuros", 3)]
FinlddCob = Annotated[int, _integer("FinlddCob", 2)]
FIRCETIP = Annotated[Decimal, _decimal("FIRCETIP", 9, 6)]
Historico = Annotated[str, _text("Historico", maxLength=200)]
IdentcCstBMC = Annotated[int, _integer("IdentcCstBMC", 2)]
IdentdArq = Annotated[str, _text("IdentdArq", minLength=1, maxLength=255)]
IdentdCobrRep = Annotated[int, _integer("IdentdCobrRep", 2)]
IdentdNegBMC = Annotated[str, _text("IdentdNegBMC", minLength=1, maxLength=11)]
IdentdOperad = Annotated[str, _text("IdentdOperad", maxLength=32)]
IdentdOtrAtv = Annotated[str, _text("IdentdOtrAtv", maxLength=20)]
IdentdPartCamr = Annotated[int, _integer("IdentdPartCamr", 8)]
IdentdSistCETIP = Annotated[str, _text("IdentdSistCETIP", minLength=1, maxLength=7)]
IdentdTitCETIP = Annotated[str, _text("IdentdTitCETIP", maxLength=14)]
IdentdTitSEL = Annotated[str, _fixed("IdentdTitSEL", 6)]
Indr = Annotated[str, _fixed("Indr", 1, pattern="S|N")]
IndrActe = Annotated[str, _text("IndrActe", maxLength=1)]
IndrPrazoLiquid = Annotated[int, _integer("IndrPrazoLiquid", 3)]
ISPB = Annotated[str, _fixed("ISPB", 8, pattern="[0-9A-Z]{8}")]
MsgECO = Annotated[str, _text("MsgECO", maxLength=50)]
Nome = Annotated[str, _text("Nome", minLength=1, maxLength=80)]
NumAtv = Annotated[int, _integer("NumAtv", 13)]
NumCtrlEmisFian = Annotated[str, _text("NumCtrlEmisFian", maxLength=15)]
NumMQ = Annotated[str, _text("NumMQ", maxLength=48)]
NumOpCETIP = Annotated[str, _text("NumOpCETIP", maxLength=16)]
NumProtSTA = Annotated[str, _text("NumProtSTA", minLength=8, maxLength=18, pattern="[0-9]{8,18}")]
NumRefSwift = Annotated[int, _integer("NumRefSwift", 11)]
NumSeq = Annotated[int, _integer("NumSeq", 9)]
NumSeqCAM = Annotated[int, _integer("NumSeqCAM", 12)]
NumSeqInf = Annotated[int, _integer("NumSeqInf", 3)]
NUOp = Annotated[str, _fixed("NUOp", 23, pattern="[0-9A-Z]{8}[0-9]{15}")]
OpSEL = Annotated[int, _integer("OpSEL", 6)]
ParmFlutJurosCTP = Annotated[int, _integer("ParmFlutJurosCTP", 2)]
Percentual = Annotated[Decimal, _decimal("Percentual", 5, 2, below=10**3)]
PercJuros = Annotated[Decimal, _decimal("PercJuros", 8, 5, below=10**3)]
PrecoNegc = Annotated[Decimal, _decimal("PrecoNegc", 18, 8)]
PU = Annotated[Decimal, _decimal("PU", 18, 8, below=10**10)]
Qtd = Annotated[int, _integer("Qtd", 9)]
QtdCTP = Annotated[Decimal, _decimal("QtdCTP", 22, 8, below=10**14)]
QtdTit = Annotated[int, _integer("QtdTit", 13)]
RegOpCaml = Annotated[int, _integer("RegOpCaml", 12)]
SitActe = Annotated[int, _integer("SitActe", 2)]
SitAtv = Annotated[int, _integer("SitAtv", 2)]
SitCons = Annotated[int, _integer("SitCons", 2)]
SitLancBMC = Annotated[int, _integer("SitLancBMC", 4)]
SitLancLDL = Annotated[int, _integer("SitLancLDL", 3)]
SitLancSTR = Annotated[int, _integer("SitLancSTR", 3)]
SubTpAtv = Annotated[str, _text("SubTpAtv", maxLength=4)]
TaxaCambio = Annotated[Decimal, _decimal("TaxaCambio", 19, 15, below=10**4)]
TaxCETIP = Annotated[Decimal, _decimal("TaxCETIP", 9, 4)]
TaxOpcao = Annotated[Decimal, _decimal("TaxOpcao", 25, 15, below=10**10)]
TpAtv = Annotated[int, _integer("TpAtv", 2)]
TpCobertura = Annotated[int, _integer("TpCobertura", 2)]
TpConfDivg = Annotated[str, _text("TpConfDivg", maxLength=1)]
TpDebCred = Annotated[str, _fixed("TpDebCred", 1)]
TpDep = Annotated[str, _text("TpDep", maxLength=1)]
TpExiglddColat = Annotated[str, _text("TpExiglddColat", maxLength=1)]
TpHrio = Annotated[str, _fixed("TpHrio", 1)]
TpInf = Annotated[str, _text("TpInf", maxLength=1)]
TpLimBMC = Annotated[int, _integer("TpLimBMC", 2)]
TpMovtc = Annotated[int, _integer("TpMovtc", 2)]
TpOpCAM = Annotated[str, _fixed("TpOpCAM", 1)]
TpOtrAtv = Annotated[int, _integer("TpOtrAtv", 2)]
TpPgtoLDL = Annotated[int, _integer("TpPgtoLDL", 2)]
TpPosComprd_Vendd = Annotated[str, _fixed("TpPosComprd_Vendd", 1, pattern="C|V")]
TpPrecoRef = Annotated[str, _text("TpPrecoRef", maxLength=1)]
TpReq = Annotated[int, _integer("TpReq", 2)]
TpReqBMC = Annotated[int, _integer("TpReqBMC", 2)]
TpRet = Annotated[str, _fixed("TpRet", 1)]
TpTitlar = Annotated[str, _text("TpTitlar", maxLength=3)]
TpTransm = Annotated[str, _fixed("TpTransm", 1)]
TxtComncd = Annotated[str, _text("TxtComncd", maxLength=4_096)]
Valor = Annotated[Decimal, _decimal("Valor", 19, 2, below=10**17)]
