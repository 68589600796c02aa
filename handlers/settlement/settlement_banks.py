"""Another bank pays and receives an agent's reais (operations manual 14 and 15.3).

Only the route changes. The debt, the collateral and any failure stay the agent's own.
"""

from handlers import commands
from handlers.book.settlement import Purpose
from handlers.house import House
from handlers.node.phrases import Phrase, phrase
from handlers.node.queues import receiver_of
from handlers.node.step import Outbound
from handlers.refusals import CommandRefused, active_agent, known_agent


def set_settlement_bank(house: House, command: commands.SetSettlementBank) -> Phrase:
    agent = known_agent(house, command.agent)
    ispb, bank = agent.ispb, command.bank or agent.settlement_bank
    if bank:
        active_agent(house, bank)
        if bank == ispb or house.settlement_bank(bank) != bank:
            raise CommandRefused(phrase("has_no_reserve_account", bank=house.bank(bank)))
        for other in house.agents:
            if other != ispb and house.settlement_bank(other) == ispb:
                text = phrase("settles_for_other", bank=house.bank(ispb), other=house.bank(other))
                raise CommandRefused(text)
    elif command.in_resolution:
        raise CommandRefused(phrase("resolution_needs_bank"))
    totals = house.book.change_totals()
    totals.settlement_banks.pop(ispb, None)
    if command.bank:
        totals.settlement_banks[ispb] = command.bank
    others = {*totals.in_resolution} - {ispb}
    totals.in_resolution = sorted(others | {ispb} if command.in_resolution else others)
    text = phrase("settles_itself", bank=house.bank(ispb), reason=command.reason)
    if bank:
        text = phrase(
            "settles_through", bank=house.bank(ispb), other=house.bank(bank), reason=command.reason
        )
    if command.in_resolution:
        text = phrase("and_in_resolution", what=text)
    if controls := _still_to_pay(house, ispb):
        text = phrase("requests_stand", what=text, controls=controls)
    house.note("settlement_bank", text, alert=bool(controls))
    return text


def withhold_messages(house: House) -> None:
    """Nothing goes over the network to an agent in resolution."""
    step, silenced = house.step, house.book.totals.in_resolution

    def goes(message: Outbound) -> bool:
        return not message.is_message or receiver_of(message.queue) not in silenced

    for message in (message for message in step.sent if not goes(message)):
        bank = house.bank(receiver_of(message.queue))
        text = phrase("withheld", message=message.code, nuop=message.nuop, bank=bank)
        house.note("withheld", text, message.trade)
    step.sent[:] = filter(goes, step.sent)


def _still_to_pay(house: House, ispb: str) -> list[str]:
    bills = house.book.bills.live.items()
    controls = [
        control
        for control, bill in bills
        if (bill.agent, bill.currency) == (ispb, "BRL")
        and bill.purpose is not Purpose.SETTLEMENT
        and bill.unpaid > 0
    ]
    for session in house.book.sessions.live.values():
        if session.next_stage and (due := session.dues.get(ispb)) and due.remaining.brl < 0:
            controls.append(due.request)
    return sorted(controls)
