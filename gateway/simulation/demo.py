"""From trade to settlement among the starter configuration's three banks."""

from collections.abc import Callable
from datetime import date, datetime, time
from decimal import Decimal

from gateway.captures.capture import command_line, message_line, sent_line
from gateway.config.model import Configuration
from gateway.simulation.banks.bank import Bank
from gateway.simulation.network import Happening, Network
from gateway.views.narration import Narrator
from handlers.commands import Command, Tick, UsdCredit, parse_command
from handlers.house import House
from handlers.node.queues import receiver_of, sender_of
from handlers.node.step import Event, Outbound
from risk.money import grouped

DAY, SETTLES_ON = date(2026, 10, 20), date(2026, 10, 22)
Say = Callable[[str, str | None], None]  # A line, and its style.

_STYLES = dict.fromkeys(("held", "timed_out", "operational_debtor"), "bold yellow")
_STYLES |= dict.fromkeys(("rejected", "fined"), "bold red")
_TOLD = {"accepted", "contracted", "average_rate", "exchanged", "settled", "charged", *_STYLES}


def run_demo(settings: Configuration, say: Say) -> tuple[House, list[str]]:
    """The house at the end, and the lines of a capture of its days."""
    play = _Play(settings, say)
    alfa, beta, gama = play.banks
    say(
        "Simulated days. Every message is real XML, checked against its XSD; most are left out.",
        None,
    )

    play.scene(f"1. {DAY:%A}, {DAY}: an over-the-counter trade is accepted", DAY, "09:00")
    play.show("CAM0006 CAM0007 CAM0006R3 CAM0007R3 CAM0008 CAM0008R1 BMC0005")
    play.trade(alfa, beta, "5000000", "5.4100")

    play.scene("2. A trade is held for want of collateral, and a deposit cures it", DAY, "09:30")
    play.show("CAM0006 CAM0008")
    play.trade(gama, beta, "3000000", "5.4150")
    play.wait_until(DAY, "09:41")
    play.command("Operator", type="deposit", agent=gama.agent.ispb, amount=1_500_000)

    play.scene("3. A trade over the limit is held, and rejected when its time is up", DAY, "11:00")
    play.trade(alfa, beta, "13000000", "5.4050")
    play.wait_until(DAY, "11:25")

    play.scene("4. An electronic trade times out once, and then both banks confirm", DAY, "14:00")
    play.show("CAM0053 CAM0054 CAM0055")
    alfa.misses = 1
    terms = {"usd": 1_000_000, "rate": "5.4200", "settles_on": SETTLES_ON}
    parties = {"buyer": beta.agent.ispb, "seller": alfa.agent.ispb}
    play.command("", type="electronic_trade", id=1, **parties, **terms)
    play.wait_until(DAY, "18:00")

    play.show("")
    play.scene(
        f"5. {SETTLES_ON:%A}, {SETTLES_ON}: settlement, and one bank pays late", SETTLES_ON, "10:00"
    )
    play.show("LDL0001 BMC0101 LDL0004 LDL0005 BMC0103")
    gama.pays_brl = False
    play.wait_until(SETTLES_ON, "14:40")
    play.network.send(*gama.catch_up())
    play.wait_until(SETTLES_ON, "15:31")
    return play.network.house, play.capture


class _Play:
    def __init__(self, settings: Configuration, say: Say) -> None:
        start = datetime.combine(DAY, time(7))
        self.network = Network(settings, start, banks=settings.agents)
        self.network.listener = self._hear
        self.banks = list(self.network.banks.values())
        self.capture = [command_line(start, Tick())]
        self._narrator = Narrator(settings)
        self._say = say
        self._shown: list[str] = []
        for bank in self.banks:
            bank.confirms_otc = True

    def scene(self, title: str, day: date, at: str) -> None:
        self.wait_until(day, at)
        self._say(f"\n{title}", "bold")

    def show(self, codes: str) -> None:
        self._shown = codes.split()

    def wait_until(self, day: date, at: str) -> None:
        self.network.run_until(now := datetime.combine(day, time.fromisoformat(at)))
        self.capture.append(command_line(now, Tick()))

    def trade(self, buyer: Bank, seller: Bank, usd: str, rate: str) -> None:
        self.network.send(buyer.buy(seller.agent, Decimal(usd), Decimal(rate), SETTLES_ON))

    def command(self, who: str, **fields: object) -> None:
        def tell(detail: str) -> None:
            self._say(f"{self.network.house.now:%H:%M}  {who}: {detail}", "bold")

        self.network.command(parse_command(fields), tell if who else None)

    def _hear(self, item: Happening | Command) -> None:
        now = self.network.house.now
        if isinstance(item, Event):
            if item.name in _TOLD:
                self._say(self._narrator.decision(now, item), _STYLES.get(item.name, "bold green"))
        elif isinstance(item, Outbound):
            self._hear_message(now, item)
        else:
            self.capture.append(command_line(now, item))
            if isinstance(item, UsdCredit):
                payer = self._narrator.name(item.agent or "")
                self._say(
                    f"{now:%H:%M}  Correspondent: {payer} paid US$ {grouped(item.amount)}", None
                )

    def _hear_message(self, now: datetime, item: Outbound) -> None:
        house = self.network.house.ispb
        if not item.is_message or sender_of(item.queue) == house:
            self.capture.append(sent_line(now, item))
        elif receiver_of(item.queue) == house:
            self.capture.append(message_line(now, "in", item.xml))
        elif item.code == "CAM0055":
            return  # The banks get copies of it.
        if item.code in self._shown:
            self._say(self._narrator.message(now, self.network.codec.decode(item.xml)), None)
