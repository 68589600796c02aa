"""A simulated bank. It does what each message asks of it, or fails to on cue."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import ROUND_DOWN, Decimal
from typing import Any, Literal

from gateway.simulation.banks.collateral import CollateralRequests
from handlers.node.screening import content_of, family
from handlers.node.step import Outbound
from handlers.settings import Agent, HouseSettings
from risk.money import CENTAVO
from schemas import Codec, Document, Message
from schemas.catalogue.collateral_calls import LDL1001
from schemas.catalogue.collateral_deposits import LDL1002R1, LDL1003R1
from schemas.catalogue.deposits import LDL0013, LDL0014
from schemas.catalogue.dollars import BMC0101, BMC0102, BMC0111, BMC0253R1
from schemas.catalogue.electronic import BMC0015, CAM0054
from schemas.catalogue.otc import CAM0006R2
from schemas.catalogue.reais import LDL0001, LDL0003, LDL0004

# A message, or the command by which the correspondent reports dollars received, or Selic bonds.
Reaction = Outbound | dict[str, Any]

_PAYABLE = ("D", "C")  # TpInf: final and complementary. A preview asks for nothing.


@dataclass(frozen=True)
class Debt:
    kind: Literal["brl", "usd", "deposit"]
    reference: str
    amount: Decimal
    due: date
    acceptance: str | None = None  # With `request`, the numbers of the offer that led to it.
    request: str | None = None


@dataclass
class Memory:
    """What a bank needs in order to carry on after a restart."""

    sequence: int
    unpaid: list[Debt]
    upcoming: list[Debt]
    seen: dict[str, date]
    misses: int
    bond_offers: dict[str, tuple[str, int]] = field(default_factory=dict)


class Bank(CollateralRequests):
    # The cues. Set them on a bank at any time.
    confirms = True  # Answers BMC0015 with CAM0054.
    misses = 0  # How many of the next BMC0015s it lets expire.
    confirms_otc = False  # As the seller, answers CAM0006R2 with CAM0007.
    acknowledges = True  # Sends LDL0003 and BMC0102.
    disputes = False  # Its LDL0003 recognises nothing. It pays all the same.
    confirms_offsets = False  # Follows a granted BMC0253 with its LDL1006.
    pays_brl = True
    pays_usd = True
    pays_deposits = True
    share = Decimal(1)  # Of each amount, what it pays. Above 1 is an excess.
    times = 1  # How often it makes each payment.

    # The TpReqBMC values of a BMC0111 in which the house sells dollars, and buys them.
    house_sells: tuple[int, ...] = (1, 3, 6)
    house_buys: tuple[int, ...] = (2, 4, 5)

    def __init__(
        self, agent: Agent, house: HouseSettings, codec: Codec, today: date, sequence: int = 0
    ) -> None:
        super().__init__(agent, house, codec, today, sequence)
        self.unpaid: list[Debt] = []
        self._upcoming: list[Debt] = []
        self._seen: dict[str, date] = {}
        self._bond_offers = {}

    def memory(self) -> Memory:
        return Memory(
            self._sequence, self.unpaid, self._upcoming, self._seen, self.misses, self._bond_offers
        )

    def recall(self, memory: Memory) -> None:
        self._sequence, self._seen, self.misses = memory.sequence, memory.seen, memory.misses
        self.unpaid, self._upcoming = memory.unpaid, memory.upcoming
        self._bond_offers = memory.bond_offers

    def react(self, document: Document[Message]) -> list[Reaction]:
        """What the bank does about a message. A repeat, or a later part, asks for nothing new."""
        header, message, _ = document
        self.follow_date(getattr(message, "DtMovto", self.today))
        key, answers = f"{family(document)}{content_of(document)}", list[Reaction]()
        if key not in self._seen and (not header.Grupo_Seq or header.Grupo_Seq.NumSeq == 1):
            self._seen[key] = self.today
            answers = [*self._answer(message), *self._move_collateral(message)]
        return [*answers, *self.pay_due()]

    def pay_due(self) -> list[Reaction]:
        due = [debt for debt in self._upcoming if debt.due <= self.today]
        self._upcoming = [debt for debt in self._upcoming if debt.due > self.today]
        return [payment for debt in due for payment in self._honour(debt)]

    def catch_up(self) -> list[Reaction]:
        """Pay all that was left unpaid, whatever the cues say."""
        debts, self.unpaid = self.unpaid, []
        return [self.pay(debt) for debt in debts]

    def pay(self, debt: Debt) -> Reaction:
        if debt.kind == "usd":
            return {
                "type": "usd_credit",
                "id": self.agent.ispb + self._new_number(),
                "reference": debt.reference or None,
                "agent": self.agent.ispb,
                "amount": f"{debt.amount:f}",
            }
        tags: dict[str, Any] = {"NumCtrlLDLOr": debt.reference, "VlrLanc": debt.amount}
        if debt.kind == "brl":
            line = {"CNPJNLiqdant": self.agent.cnpj, "VlrResultLiqdNLiqdant": debt.amount}
            return self._to_central_bank(LDL0004, **tags, Grupo_LDL0004_ResultLiqd=[line])
        line = {"CNPJNLiqdant": self.agent.cnpj, "VlrNLiqdant": debt.amount}
        line |= {"NumCtrlActeLDLOr": debt.acceptance, "NumCtrlReqIFOr": debt.request}
        return self._to_central_bank(LDL0014, **tags, Grupo_LDL0014_Dep=[line])

    def confirm_side(self, request: BMC0015) -> Outbound:
        copied = (
            "ChACAM",
            "TpOpCAM",
            "VlrME",
            "TaxCam",
            "VlrMN",
            "DtEntrMN",
            "DtEntrME",
            "DtLiquid",
        )
        return self._to_central_bank(
            CAM0054,
            CNPJBaseCamr=self._house.cnpj_base,
            CNPJIF=self.agent.cnpj,
            CodMoedaISO="USD",
            **{tag: getattr(request, tag) for tag in copied},
        )

    def follow_date(self, day: date) -> None:
        if day > self.today:
            # Yesterday's messages may still be repeated.
            self._seen = {key: seen for key, seen in self._seen.items() if seen == self.today}
            self.today = day

    def _answer(self, message: Message) -> list[Outbound]:
        owe = self._upcoming.append
        match message:
            case CAM0006R2() if self.confirms_otc:
                return [self.confirm(message.RegOpCaml)]
            case BMC0015() if self.misses:
                self.misses -= 1
            case BMC0015() if self.confirms:
                return [self.confirm_side(message)]
            case LDL0001() if message.TpInf in _PAYABLE and message.VlrLanc:
                if message.TpDeb_Cred == "D":
                    owe(Debt("brl", message.NumCtrlLDL, message.VlrLanc, message.DtLiquid))
                if self.acknowledges:
                    return [self._confirm_result(message)]
            case BMC0101() if message.TpInf in _PAYABLE and message.VlrME:
                owe(Debt("usd", str(message.NumRefSWIFTBMC), message.VlrME, message.DtLiquid))
                if self.acknowledges:
                    return [self._to_house(BMC0102, NumCtrlBMCOr=message.NumCtrlBMC)]
            case LDL0013():
                line = message.Grupo_LDL0013_Dep[0]
                quoted = line.NumCtrlActeLDLOr, line.NumCtrlReqIFOr
                owe(Debt("deposit", message.NumCtrlLDL, message.VlrLanc, message.DtDep, *quoted))
            case BMC0111() if message.TpReqBMC in self.house_sells:
                owe(Debt("brl", message.NumCtrlBMC, message.VlrMN, message.DtLiquid))
            case BMC0111() if message.TpReqBMC in self.house_buys:
                owe(Debt("usd", str(message.NumRefSWIFTBMC), message.VlrME, message.DtLiquid))
        return []

    def _move_collateral(self, message: Message) -> Iterator[Reaction]:
        match message:
            case LDL1001() if self.pays_deposits:  # An LDL0013 asks for the part in reais.
                for cover in message.Grupo_LDL1001_ColatCobrir:
                    for dollars in cover.Grupo_LDL1001_ME:
                        yield self.offer("USD", dollars.VlrCobrirME, call=message.NumCtrlLDL)
            case LDL1002R1():
                for accepted in message.Grupo_LDL1002R1_Atv:
                    for to in accepted.Grupo_LDL1002R1_ME:
                        self._upcoming.append(
                            Debt("usd", str(to.NumRefSWIFT), to.VlrME, self.today)
                        )
                    if accepted.NumCtrlActeLDL and accepted.NumCtrlReqIF in self._bond_offers:
                        yield self.deliver(accepted)
            case LDL1003R1() if self.pays_deposits:
                for line in message.Grupo_LDL1003R1_Atv:
                    if offer := self._bond_offers.pop(line.NumCtrlReqIFOr, None):
                        report = {"type": "deposit_bond", "agent": self.agent.ispb}
                        report["command_id"] = f"Selic {line.NumCtrlActeLDLOr}"
                        yield report | {"bond": offer[0], "quantity": str(offer[1])}
            case BMC0253R1() if self.confirms_offsets:
                uses = message.Grupo_BMC0253R1_MoedaDepositada
                yield from (self.confirm_offset(use) for use in uses if use.NumCtrlBMC)

    def _honour(self, debt: Debt) -> list[Reaction]:
        pays = {"brl": self.pays_brl, "usd": self.pays_usd, "deposit": self.pays_deposits}
        amount = (debt.amount * self.share).quantize(CENTAVO, ROUND_DOWN)
        times = self.times if pays[debt.kind] and amount else 0
        if (left := debt.amount - amount * times) > 0:
            self.unpaid.append(replace(debt, amount=left))
        return [self.pay(replace(debt, amount=amount)) for _ in range(times)]

    def _confirm_result(self, result: LDL0001) -> Outbound:
        line = {
            "CNPJNLiqdant": self.agent.cnpj,
            "VlrResultLiqdNLiqdant": result.VlrLanc,
            "TpConf_Divg": "D" if self.disputes else "C",
        }
        return self._to_house(
            LDL0003,
            NumCtrlLDLOr=result.NumCtrlLDL,
            DtLiquid=result.DtLiquid,
            VlrLanc=0 if self.disputes else result.VlrLanc,
            TpDeb_Cred=result.TpDeb_Cred,
            Grupo_LDL0003_ResultLiqd=[line],
            DtHrIF=result.DtHrLDL,
        )
