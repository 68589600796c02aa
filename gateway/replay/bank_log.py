"""One bank's log. The house's inputs are rebuilt from the bank's own legs.

The other banks are given room for anything and pay on time. So the house can find fault only with
this bank, and whatever else the recorded house decided is taken from the log.
"""

from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

from gateway.captures.capture import Record
from gateway.messages.fields import glance, read_fields
from gateway.replay.conduct import Conduct
from gateway.replay.legs import payment_notice, write_leg
from gateway.replay.opening import MARKET, Opening
from gateway.replay.rebuilding import Rebuilder
from gateway.replay.survey import SETTLED, Survey, Tags
from gateway.wording import words
from handlers.book.book import terms_of
from handlers.book.lifecycle import UNFORMALIZED, Status
from handlers.book.trade import Trade
from handlers.node.phrases import Text, phrase
from handlers.node.queues import receiver_of
from handlers.node.step import Outbound
from handlers.trading.admission import analyse
from handlers.trading.electronic.substitution import cancel
from handlers.trading.eligibility import why_ineligible
from handlers.trading.otc.decision import reject
from risk.money import round_up
from schemas import Document, Message

# What the house asks of Banco Central and the bank then sees, with the house's control number.
_TRANSFERS = {"LDL0005": "NumCtrlLDL", "LDL0015": "NumCtrlLDL", "LDL0006": "NumCtrlIF_LDL"}
_PAYEES = ("ISPBIFCredtd", "ISPBIF_LDLCredtd", "ISPBIF")
_HELD_AFTER = timedelta(minutes=1)
_UNDER_WAY = timedelta(hours=2)  # How long a trade begun before the log can still show in it.


class BankLog(Rebuilder):
    def __init__(self, survey: Survey, opening: Opening, conduct: Conduct) -> None:
        super().__init__(survey, opening, infers=True)
        self._bank, self._conduct = conduct.bank, conduct
        self._lacks_commands = True
        self._requests: dict[str, str] = {}  # The bank's own that await a reply, by NUOp.
        self._terms: dict[str, Tags] = {}  # By RegOpCaml.
        self._confirmed: dict[str, datetime] = {}
        self._unasked: list[Outbound] = []  # Ours to Banco Central, whose replies no bank sees.
        self._others_failures: set[str] = set()  # Numbers of BMC0111s, and their dates.
        self._has_deposited = False

    def take(self, record: Record, document: Document[Message] | None) -> None:
        self._conduct.see(record)
        super().take(record, document)

    def is_compared(self, at: datetime, message: Outbound) -> bool:
        compared = super().is_compared(at, message)
        if not message.is_message or receiver_of(message.queue) != self._house.central_bank:
            return compared and message.is_message
        if message.code in _TRANSFERS:
            tags = glance(message.xml)
            if compared and next(tags[tag] for tag in _PAYEES if tag in tags) == self._bank:
                return True
        if message.code in (*_TRANSFERS, "LDL0002"):
            self._unasked.append(message)
        return False

    def _is_unseen(self, ispb: str) -> bool:
        return ispb != self._bank and ispb in self._house.agents

    def _went_well(self, day: date) -> bool:
        """Only the reais that were kept from this bank show that its own dollars did not come."""
        result = self._survey.results.get((self._bank, day))
        is_creditor = bool(result and result.announced_brl > 0)
        return not (is_creditor and day in self._survey.exchanged)

    def _shows_average_rate(self, day: date) -> bool:
        return False

    def _react(self, record: Record) -> None:
        super()._react(record)
        while self._unasked:
            message = self._unasked.pop(0)
            self._to_house(record, f"{message.code}R1", glance(message.xml) | self._settled())
            super()._react(record)

    def _settled(self) -> Tags:
        return {"NumCtrlSTR": self._str(), "SitLancLDL": "1", "SitLancSTR": "1"}

    def _take_message(self, record: Record, document: Document[Message] | None, tags: Tags) -> None:
        house, code = self._house, tags.get("CodMsg", "")
        route = tags.get("IdentdEmissor"), tags.get("IdentdDestinatario")
        try:
            if self._is_about_anothers_failure(code, tags):
                why = "messages not compared: they cover another bank's failure"
                self.inferred.counts[why] += 1
            elif route == (self._bank, house.ispb):
                self._run.take(replace(record, kind="in"), document)
            elif route == (house.ispb, self._bank):
                self._from_house(record, code, tags)
            elif route == (self._bank, house.central_bank):
                self._own_request(record, code, tags)
            elif route == (house.central_bank, self._bank):
                self._from_central_bank(record, code, tags)
            else:
                self._run.take(replace(record, kind="other"), None)
        except (KeyError, ValueError, ArithmeticError) as error:
            cause = f"it has no {error.args[0]}" if isinstance(error, KeyError) else "a bad field"
            self._run.complain(record, f"no input can be rebuilt from this {code}: {cause}")

    def _is_about_anothers_failure(self, code: str, tags: Tags) -> bool:
        """As a correspondent, the bank exchanges with the house when some other does not pay."""
        known = self._others_failures
        if code == "BMC0111":
            sessions = self._house.book.sessions.live.values()
            if not any((due := s.dues.get(self._bank)) and due.failure for s in sessions):
                known |= {tags["NumCtrlBMC"], f"R$ {tags['VlrMN']}", f"US$ {tags['VlrME']}"}
                return True
        if code == "BMC0103":
            return f"US$ {tags['VlrME']}" in known
        if code == "LDL0005R2" and "NumCtrlLDLOr" not in tags:
            return f"R$ {tags['VlrLanc']}" in known
        return tags.get("NumCtrlLDLOr") in known

    def _own_request(self, record: Record, code: str, tags: Tags) -> None:
        self._requests.setdefault(tags["NUOp"], record.text)
        if code in ("LDL0004", "LDL0014") and tags["NUOp"] not in self._survey.answered:
            self._survey.answered.add(tags["NUOp"])
            self.inferred.counts["payments assumed settled, since the log has no reply"] += 1
            self._paid(record, record.text, self._str())

    def _from_central_bank(self, record: Record, code: str, tags: Tags) -> None:
        request = self._requests.get(tags["NUOp"], "") if code.endswith("R1") else ""
        tags = glance(request) | tags
        number = tags.get("RegOpCaml", "").lstrip("0")
        if code in ("CAM0006R1", "CAM0006R2") and number in self._survey.deals:
            if tags["CNPJCamr"].zfill(14) != self._house.settings.house.cnpj:
                self.inferred.counts["trades passed over: they name another clearing house"] += 1
            elif number not in self._terms:
                self._terms[number] = tags
                self._to_house(record, "CAM0006R3", tags)
        elif code in ("CAM0007R1", "CAM0007R2"):
            self._confirm(record, number, tags)
        elif code == "CAM0008R2":
            self._decided(record, number, accepted=tags["IndrActe"] == "S")
        elif code == "CAM0054R1" and "ChACAM" in tags:
            self._side_confirmed(record, tags, both=tags["IndrConfcCtrapart"] == "S")
        elif code == "CAM0055":
            self._expired(record, number, tags)
        elif code in ("CAM0005R1", "CAM0005R2") and number in self._terms:
            self._to_house(record, "CAM0005R3", tags)
        elif code in ("LDL0004R1", "LDL0014R1") and request and tags["SitLancLDL"] in SETTLED:
            self._paid(record, self._requests.pop(tags["NUOp"]), tags["NumCtrlSTR"])
        elif code.endswith("R2") and code[:7] in _TRANSFERS:
            self._transferred(record, code[:7], tags)

    def _from_house(self, record: Record, code: str, tags: Tags) -> None:
        if code == "BMC0015":
            parties = (self._bank, MARKET) if tags["TpOpCAM"] == "C" else (MARKET, self._bank)
            trade = self._match(record, tags, *parties)
            if trade and trade.status is Status.FORMALIZING:
                numbers = {"NumCtrlCamr": trade.key[1:], "NUOp": self._own_nuop()}
                self._to_house(record, "CAM0053R1", numbers)
        elif code == "BMC0005":
            number = tags["RegOpCaml"].lstrip("0")
            if tags["ChACAM"] in self._claimed:
                self._side_confirmed(record, tags, both=True)
            elif number in self._terms:
                self._decided(record, number, accepted=True)
            elif record.at - self._survey.first < _UNDER_WAY:
                self.inferred.counts["contracts passed over: their terms precede the log"] += 1
                return
        self._run.take(replace(record, kind="out"), None)

    def _confirm(self, record: Record, number: str, tags: Tags) -> None:
        if number not in self._terms or number in self._confirmed:
            return
        self._confirmed[number] = record.at
        # A trade that is going to be rejected must not take up the bank's room meanwhile.
        if number in self._survey.accepted or number not in self._survey.rejected:
            stamp = {"DtHrBC": tags.get("DtHrBC", record.at), "NUOp": tags["NUOp"]}
            self._to_house(record, "CAM0007R3", self._terms[number] | stamp)

    def _decided(self, record: Record, number: str, *, accepted: bool) -> None:
        trade = self._house.book.find_trade(int(number)) if number in self._terms else None
        if trade is None:
            return
        if not accepted:
            if trade.status is Status.REGISTERED and number not in self._survey.accepted:
                self._run.act(record, lambda: self._reject(record, number, trade))
        else:
            self._confirm(record, number, {"NUOp": self._own_nuop()})
            if trade.status is Status.HELD:
                self._cure(record, number, trade)
            if trade.status is Status.ACCEPTED:
                self._note(record, number, "accepted", "the other bank is taken to have passed")
        if trade.status is (Status.ACCEPTED if accepted else Status.REJECTED):
            for control in trade.requests:
                if (request := self._house.book.requests.get(control)) and not request.acknowledged:
                    numbers = {"NumCtrlCamr": control, "NUOp": self._own_nuop()}
                    self._to_house(record, "CAM0008R1", numbers)

    def _reject(self, record: Record, number: str, trade: Trade) -> None:
        house, terms = self._house, terms_of(trade)
        house.book.add_side(trade, terms, int(number), buyer=False)
        reason: Text | None = why_ineligible(house, trade, self._confirmed.get(number))
        if not reason:
            trade.buyer = house.agents_by_cnpj[terms.buyer_cnpj].ispb
            trade.seller = house.agents_by_cnpj[terms.seller_cnpj].ispb
            reason = analyse(house, trade).reason()
        if not reason:
            reason = "this bank passes, so the other is taken to have failed"
            self._note(record, number, "rejected", reason)
        reject(house, trade, reason)

    def _cure(self, record: Record, number: str, trade: Trade) -> None:
        """An acceptance that came after a wait shows a deposit or an approval, which no log has."""
        if record.at - self._confirmed[number] < _HELD_AFTER and not self._has_deposited:
            return
        why, analysis = words(trade.reason), analyse(self._house, trade)
        side = analysis.buyer if trade.buyer == self._bank else analysis.seller
        if (short_brl := round_up(-side.result.cover.free_brl)) > 0:
            self._has_deposited = True
            deposit = {"agent": self._bank, "currency": "BRL", "amount": short_brl}
            self._command(record, {"type": "deposit"} | deposit)
            self._note(record, number, "cured", f"a deposit of R$ {short_brl:,} is assumed: {why}")
        if trade.status is Status.HELD:
            self._command(record, {"type": "approve", "trade": trade.id})
            self._note(record, number, "approved", f"an approval is assumed: {why}")

    def _side_confirmed(self, record: Record, tags: Tags, *, both: bool) -> None:
        house = self._house
        attempt = house.book.attempts.get(self._claimed.get(tags["ChACAM"], ""))
        if attempt is None:
            return
        sides = {self._bank: tags["RegOpCaml"]}
        if both:
            sides[MARKET] = str(999_000_000_000 + next(self._serials))
        for ispb, number in sides.items():
            if ispb not in attempt.numbers:
                fields = {"ChACAM": attempt.key, "RegOpCaml": number, "NUOp": self._own_nuop()}
                more = {"CNPJBaseIF": house.agents[ispb].cnpj_base, "DtLiquid": attempt.settles_on}
                self._to_house(record, "CAM0054R2", fields | more)

    def _expired(self, record: Record, number: str, tags: Tags) -> None:
        house, key = self._house, tags.get("ChACAM", "")
        tags = tags | {"CNPJBaseIF_Camr": house.settings.house.cnpj_base}
        if number in self._terms:
            self._to_house(record, "CAM0055", tags)
        elif attempt := house.book.attempts.get(self._claimed.get(key, "")):
            trade = house.book.trades.live[attempt.trade]
            deal = self._survey.deals[key]
            if self._survey.last_asked[deal] >= record.at:
                self._to_house(record, "CAM0055", tags | {"ChACAM": attempt.key})
            elif trade.status in UNFORMALIZED:
                why = "it expired, and the bank was not asked again"
                self._note(record, key, "cancelled", why)
                self._run.act(
                    record, lambda: cancel(house, trade, phrase("expired", status=trade.status))
                )

    def _paid(self, record: Record, order: str, number: str) -> None:
        house = self._house
        if glance(order)["ISPBLDL"] == house.ispb:
            xml = payment_notice(order, (house.central_bank, house.ispb), record.at, number)
            self._run.take(Record(record.file, record.line, record.at, "in", xml), None)

    def _transferred(self, record: Record, code: str, tags: Tags) -> None:
        """The R2 shows the house's order, which is compared, and that it was settled."""
        house = self._house
        if (tags.get("ISPBLDL") or tags["ISPBIF_LDLDebtd"]) != house.ispb:
            return
        fields = read_fields(record.text) | {_TRANSFERS[code]: tags["NumCtrlSTR"]}
        reply = fields | {"SitLancLDL": "1", "SitLancSTR": "1"}
        for kind, leg, route, given in (
            ("out", code, (house.ispb, house.central_bank), fields),
            ("in", f"{code}R1", (house.central_bank, house.ispb), reply),
        ):
            xml = write_leg(leg, route, record.at, given)
            self._run.take(Record(record.file, record.line, record.at, kind, xml), None)

    def _to_house(self, record: Record, code: str, fields: dict[str, Any]) -> None:
        house = self._house
        fields = fields | {"CNPJBaseCamr": house.settings.house.cnpj_base}
        self._give(record, write_leg(code, (house.central_bank, house.ispb), house.now, fields))

    def _own_nuop(self) -> str:
        return f"{self._house.ispb}{self._house.today:%Y%m%d}{9_000_000 + next(self._serials)}"

    def _note(self, record: Record, trade: str, decision: str, why: str) -> None:
        place = {"file": record.file, "line": record.line}
        self.inferred.decisions.append({"trade": trade, "decision": decision, "why": why} | place)
