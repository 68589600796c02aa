"""What the API and the pages both read from a request. An empty parameter is one not given."""

import re
from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from fastapi import Depends, Query, Request
from pydantic import BaseModel, BeforeValidator, Field, model_validator

from gateway.store.search import MessageFilter, Period
from gateway.views.agent import AgentView, View
from gateway.views.errors import Forbidden
from gateway.views.history import read_moment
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


def _moment(text: str) -> datetime | None:
    # In a URL, an offset's plus sign arrives as a space unless it was escaped.
    text = re.sub(r"(?<=:\d\d) (?=\d\d:\d\d$)", "+", text)
    return read_moment(text) if text.strip() else None


def _printable(text: str) -> str | None:
    if not text.strip().isprintable():
        raise ValueError("it has a control character")
    return text.strip().upper() or None


_Lower = BeforeValidator(lambda text: text.strip().lower() or None)
Word = Annotated[Annotated[str, Field(max_length=80)] | None, BeforeValidator(_printable)]
Day = Annotated[date | None, BeforeValidator(_day)]
Moment = Annotated[datetime | None, BeforeValidator(_moment)]


class Paging(BaseModel, extra="forbid"):
    """A misspelt filter is refused, or it would seem to match everything."""

    limit: int = Field(50, ge=1, le=MAX_PAGE)
    cursor: str | None = Field(None, description="The `next` of the page before.")


class PeriodQuery(BaseModel, extra="forbid"):
    first: Day = Field(None, alias="from", description="The period's first day.")
    last: Day = Field(None, alias="to", description="Its last day.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first and self.last and self.first > self.last:
            raise ValueError(f"from is {self.first}, which is after to, {self.last}")
        return self

    @property
    def period(self) -> Period:
        return Period(self.first, self.last)


class StatementQuery(PeriodQuery):
    agent: Word = Field(None, description="An ISPB. A bank's token needs none.")


class TradeQuery(Paging, PeriodQuery):
    status: Annotated[Status | None, _Lower] = None
    agent: Word = Field(None, description="An ISPB, on either side.")
    settles_on: Day = None

    def ask(self, view: View) -> dict[str, Any]:
        return view.trades(
            self.limit, self.cursor, self.status, self.agent, self.settles_on, self.period
        )


class MessageQuery(Paging, PeriodQuery):
    nuop: Word = None
    trade: Word = Field(None, description="Its RegOpCaml, ChACAM or id.")
    code: Word = Field(None, description="A CodMsg, such as CAM0008.")
    legs: bool = Field(False, description="With an event's `code`, its R1, R2, R3 and E too.")
    agent: Word = Field(None, description="The ISPB of an agent that it is from, to or about.")
    direction: Annotated[Literal["in", "out"] | None, _Lower] = None
    outcome: Annotated[Outcome | None, _Lower] = None

    def ask(self, view: View) -> dict[str, Any]:
        wanted = MessageFilter(
            self.nuop, self.trade, self.code, self.agent, self.direction, self.outcome, self.period
        )
        return view.messages(wanted._replace(legs=self.legs), self.limit, self.cursor)


class EventQuery(Paging, PeriodQuery):
    alerts: bool = Field(False, description="Only those that ask for attention.")
    agent: Word = Field(None, description="An ISPB: those that name it or are about its trades.")
    name: Annotated[Annotated[str, Field(pattern="^[a-z_]{1,60}$")] | None, _Lower] = None

    def ask(self, view: View) -> dict[str, Any]:
        return view.events(self.limit, self.cursor, self.alerts, self.period, self.agent, self.name)


async def view_of(request: Request) -> View:
    whole = HouseView(request.app.state.reader)
    agent = whole.agent(request.state.holder.agent)
    return AgentView(whole, agent) if agent else whole


async def staffs_view(request: Request) -> HouseView:
    if request.state.holder.agent:
        raise Forbidden("an agent's token sees only that agent's own business")
    return HouseView(request.app.state.reader)


StaffsView = Annotated[HouseView, Depends(staffs_view)]
CallersView = Annotated[View, Depends(view_of)]
Paged = Annotated[Paging, Query()]
Trades = Annotated[TradeQuery, Query()]
Messages = Annotated[MessageQuery, Query()]
Events = Annotated[EventQuery, Query()]
