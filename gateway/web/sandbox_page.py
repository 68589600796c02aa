"""The sandbox's page: its clock, its reset and its faults. The forms use /api/sandbox."""

from typing import get_args

from fastapi import APIRouter, Request
from starlette.concurrency import run_in_threadpool
from starlette.responses import Response

from gateway.simulation.banks.runner import CUES
from gateway.simulation.sandbox import actions, forms
from gateway.web.pages import show
from gateway.web.query_params import CallersView

router = APIRouter(include_in_schema=False)


@router.get("/sandbox")
async def sandbox(request: Request, view: CallersView) -> Response:
    # The network belongs to the event loop, and the store's readers to threads.
    box = request.app.state.sandbox
    values = {"clock": box.status(), **actions.list_faults(box.network, request.state.holder)}
    values |= {"actions": get_args(forms.Action), "known_cues": [*CUES, forms.CATCH_UP]}
    values["played"] = [ispb for ispb, mode in box.network.modes.items() if mode == "simulated"]
    return await run_in_threadpool(lambda: show(request, view, "sandbox.html", **values))
