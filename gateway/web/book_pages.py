"""The pages of the books: a bank's statement, the trial balance and reconciliation."""

from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request
from pydantic import BeforeValidator, Field
from starlette.concurrency import run_in_threadpool
from starlette.responses import Response

from gateway.errors import Unusable
from gateway.store.search import Period
from gateway.store.store import Store
from gateway.views.errors import Invalid
from gateway.views.serialization import Json
from gateway.web.guard import read_body
from gateway.web.pages import page, show
from gateway.web.query_params import CallersView, PeriodQuery, StaffsView, StatementQuery
from gateway.wording.language import _

_USUAL_DAYS = timedelta(days=30)
_MOST_MEGABYTES = 5  # It is read in the gateway's own process. `reconcile` takes larger ones.
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".xml")
_Optional = BeforeValidator(lambda text: text or None)

router = APIRouter(prefix="/books", include_in_schema=False)


class Upload(PeriodQuery):
    file: str = Field(max_length=255)
    currency: Annotated[Literal["BRL", "USD"] | None, _Optional] = None
    decimal_mark: Annotated[Literal[".", ","] | None, _Optional] = None


@router.get("")
def statement(
    request: Request, view: CallersView, query: Annotated[StatementQuery, Query()]
) -> Response:
    agent = query.agent or request.state.holder.agent
    report = view.statement(agent, _period(request, query)) if agent else None
    return show(request, view, "statement.html", report=report)


@router.get("/trial-balance")
def trial_balance(
    request: Request, view: StaffsView, query: Annotated[PeriodQuery, Query()]
) -> Response:
    report = view.trial_balance(_period(request, query))
    return show(request, view, "trial_balance.html", report=report)


@router.get("/reconciliation")
def reconciliation_form(request: Request, view: StaffsView) -> Response:
    return show(request, view, "reconciliation.html", megabytes=_MOST_MEGABYTES)


@router.post("/reconciliation")
async def reconciliation(
    request: Request, view: StaffsView, query: Annotated[Upload, Query()]
) -> Response:
    """The body is the file. It changes nothing, and is not kept."""
    body = await read_body(request, _MOST_MEGABYTES * 1_000_000)

    def answer() -> Response:
        reports = _reconcile(view.source.store, body, query)
        return page(request, "reconciled.html", reports=reports)

    return await run_in_threadpool(answer)


def _period(request: Request, query: PeriodQuery) -> Period:
    """The whole ledger would make a page that grows for ever."""
    last = query.last or request.app.state.reader.now().date()
    return Period(query.first or max(last, date.min + _USUAL_DAYS) - _USUAL_DAYS, query.last)


def _reconcile(store: Store, body: bytes, asked: Upload) -> list[Json]:
    from gateway.books import reconciliation  # The readers of tables are slow to import.

    suffix = Path(asked.file).suffix.lower()
    with TemporaryDirectory() as folder:
        path = Path(folder, "upload" + (suffix if suffix in _SUFFIXES else ""))
        path.write_bytes(body)
        try:
            statements = reconciliation.read_statements(path, asked.decimal_mark)
        except Unusable as error:
            cause = str(error).replace(str(path), path.name).replace(path.name, asked.file)
            raise Invalid(cause) from None
    for each in statements:
        each.currency = each.currency or asked.currency
    if not (statements := [x for x in statements if asked.currency in (None, x.currency)]):
        raise Invalid(_("The file has nothing for that account."))
    try:
        return [reconciliation.reconcile(store, each, asked.period) for each in statements]
    except reconciliation.Unclear:
        raise Invalid(_("The file does not say enough. Give the account and the period.")) from None
