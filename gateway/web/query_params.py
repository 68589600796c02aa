"""What the API and the pages both read from a request. An empty parameter is one not given."""

from datetime import date
from typing import Annotated, Any, Literal

from fastapi import Depends, Query, Request
from pydantic import BaseModel, BeforeValidator, Field

from gateway.store.search import MessageFilter
from gateway.views.agent import AgentView, View
from gateway.views.house import HouseView
from gateway.web.formats import read_day
from handlers.book.lifecycle import Status
from handlers.node.step import Outcome

MAX_PAGE = 1_000


def _day(text: str) -> date | None:
    try:
        return read_day(text) if text.strip() else None
    except ValueError:
        raise ValueError(f"{text[:40]!r} is not a date like 22/10/2026 or 2026-10-22") from None


def _printable(text: str) -> str | None:
    if not text.strip().isprintable():
        raise ValueError("it has a control character")
    return text.strip().upper() or None


_Lower = BeforeValidator(lambda text: text.strip().lower() or None)
Word = Annotated[Annotated[str, Field(max_length=80)] | None, BeforeValidator(_printable)]
Day = Annotated[date | None, BeforeValidator(_day)]


class Paging(BaseModel, extra="forbid"):
    """A misspelt filter is refused, or it would seem to match everything."""

    limit: int = Field(50, ge=1, le=MAX_PAGE)
    cursor: str | None = Field(None, description="The `next` of the page before.")


class TradeQuery(Paging):
    status: Annotated[Status | None, _Lower] = None
    agent: Word = Field(None, description="An ISPB, on either side.")
    settles_on: Day = None

    def ask(self, view: View) -> dict[str, Any]:
        return view.trades(self.limit, self.cursor, self.status, self.agent, self.settles_on)


class MessageQuery(Paging):
    nuop: Word = None
    trade: Word = Field(None, description="Its RegOpCaml, ChACAM or id.")
    code: Word = Field(None, description="A CodMsg, such as CAM0008.")
    agent: Word = Field(None, description="The ISPB of the agent that sent or received it.")
    direction: Annotated[Literal["in", "out"] | None, _Lower] = None
    outcome: Annotated[Outcome | None, _Lower] = None

    def ask(self, view: View) -> dict[str, Any]:
        wanted = MessageFilter(
            self.nuop, self.trade, self.code, self.agent, self.direction, self.outcome
        )
        return view.messages(wanted, self.limit, self.cursor)


class EventQuery(Paging):
    alerts: bool = Field(False, description="Only those that ask for attention.")


async def view_of(request: Request) -> View:
    whole = HouseView(request.app.state.reader)
    agent = whole.agent(request.state.holder.agent)
    return AgentView(whole, agent) if agent else whole


CallersView = Annotated[View, Depends(view_of)]
Paged = Annotated[Paging, Query()]
Trades = Annotated[TradeQuery, Query()]
Messages = Annotated[MessageQuery, Query()]
Events = Annotated[EventQuery, Query()]
