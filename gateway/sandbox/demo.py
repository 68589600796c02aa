"""A short business day among the starter configuration's three banks."""

from collections.abc import Callable, Container, Iterable
from datetime import date, datetime, time
from decimal import Decimal

from gateway.replay.capture import command_line, message_line
from gateway.sandbox.bank import Bank
from gateway.sandbox.conversation import Narrator
from gateway.sandbox.network import Happening, Network
from handlers.commands import Deposit, Tick
from handlers.house import House
from handlers.node.queues import receiver_of, sender_of
from handlers.node.step import Event, Outbound
from handlers.settings import Settings
from schemas.catalogue.otc import CAM0006R2

DAY, SETTLES_ON = date(2026, 10, 20), date(2026, 10, 22)

Say = Callable[[str, str | None], None]  # A line, and its style.
_STYLES = {"held": "bold yellow", "rejected": "bold red"}


def run_demo(settings: Settings, say: Say) -> tuple[House, list[str]]:
    """The house at the close, and the lines of a capture of its day."""
    day = _Day(settings, say)
    alfa, beta, gama = day.banks
    say(f"A simulated {DAY:%A}, {DAY}. Every message is real XML, checked against its XSD.", None)

    day.scene("1. A trade is accepted", time(9, 0))
    day.trade(alfa, beta, "5000000", "5.4100")

    day.scene("2. A trade is held for want of collateral, and a deposit cures it", time(9, 30))
    day.trade(gama, beta, "3000000", "5.4150", brief=True)
    day.wait_until(time(9, 41))
    day.deposit(gama, "1500000")

    day.scene("3. A trade over the limit is held, and rejected when its time is up", time(11, 0))
    day.trade(alfa, beta, "13000000", "5.4050", brief=True)
    day.wait_until(time(11, 25))
    return day.network.house, day.capture


class _Day:
    def __init__(self, settings: Settings, say: Say) -> None:
        self.network = Network(settings, datetime.combine(DAY, time(7)))
        self.banks = [Bank(a, settings.house, self.network.codec, DAY) for a in settings.agents]
        self._narrator = Narrator(settings)
        self._say = say
        self.capture: list[str] = []

    def scene(self, title: str, at: time) -> None:
        self._say(f"\n{title}", "bold")
        self.wait_until(at)

    def wait_until(self, at: time) -> None:
        now = datetime.combine(DAY, at)
        self.capture.append(command_line(now, Tick()))
        self._tell(self.network.advance(now))

    def trade(self, buyer: Bank, seller: Bank, usd: str, rate: str, *, brief: bool = False) -> None:
        order = buyer.buy(seller.agent, Decimal(usd), Decimal(rate), SETTLES_ON)
        happened = self.network.send(order)
        for item in list(happened):
            if isinstance(item, Outbound):
                notice = self.network.codec.decode(item.xml).message
                if isinstance(notice, CAM0006R2):
                    happened += self.network.send(seller.confirm(notice.RegOpCaml))
        # The acknowledgements read the same every time.
        self._tell(happened, ("CAM0006R1", "CAM0006R2", "CAM0007R1", "CAM0007R2") if brief else ())

    def deposit(self, bank: Bank, brl: str) -> None:
        command = Deposit(agent=bank.agent.ispb, amount=Decimal(brl))
        step, happened = self.network.command(command)
        self.capture.append(command_line(step.at, command))
        self._say(f"{step.at:%H:%M}  Operator: {step.detail}", "bold")
        self._tell(happened)

    def _tell(self, happened: Iterable[Happening], hidden: Container[str] = ()) -> None:
        now, house = self.network.house.now, self.network.house.ispb
        for item in happened:
            if isinstance(item, Event) and not item.trade:
                continue
            if isinstance(item, Event):
                self._say(self._narrator.decision(now, item), _STYLES.get(item.name, "bold green"))
                continue
            if item.code not in hidden:
                self._say(self._narrator.message(now, self.network.codec.decode(item.xml)), None)
            if house in (sender_of(item.queue), receiver_of(item.queue)):
                direction = "out" if sender_of(item.queue) == house else "in"
                self.capture.append(message_line(now, direction, item.xml))
