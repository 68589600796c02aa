"""How a command ended, in the words of the console's user."""

from gateway.service.inputs import Answer
from gateway.store import commands, queries
from gateway.store.store import Store
from gateway.views.serialization import Json
from gateway.web.formats import moment, prose
from gateway.wording import worded
from gateway.wording.language import N_, _, term
from handlers.node.phrases import Phrase, Text

_VERDICTS = {
    "applied": N_("Done: %(detail)s"),
    "duplicate": N_("Already done: %(detail)s"),
    "waiting": N_("Not done yet: %(detail)s"),
    "refused": N_("Refused: %(detail)s"),
    "quarantined": N_("Set aside in quarantine: %(detail)s"),
}
_MOST_TRADES = 5


def told(outcome: str, detail: Text) -> Json:
    text = _(_VERDICTS[outcome], detail=prose(worded(detail)) or term(outcome))
    return {"done": outcome not in ("refused", "quarantined"), "text": text}


def tell_answer(store: Store, answer: Answer) -> Json:
    """With the trades that it moved, each as it now stands."""
    said = told(answer["outcome"], answer["detail"])
    keys = list(dict.fromkeys(event["trade"] for event in answer["events"] if event["trade"]))
    trades = filter(None, (queries.find_trade(store, key) for key in keys[:_MOST_TRADES]))
    moved = [f"{trade.id}: {term(trade.status)}" for trade in trades]
    more = ["…"] if len(keys) > _MOST_TRADES else []
    return said | {"text": ". ".join([said["text"], *moved, *more])}


def recall_command(store: Store, name: str, command_id: str) -> Json | None:
    """None while the house has not seen the id."""
    if (receipt := commands.receipt(store, command_id)) is None:
        return None
    # The console withdraws a command by spending its id on a `tick`.
    if name != "tick" and isinstance(receipt.detail, Phrase) and receipt.detail.code == "time_is":
        return {"done": False, "text": _("Withdrawn: it was not carried out, and never will be.")}
    return told("duplicate" if receipt.outcome == "applied" else receipt.outcome, receipt.detail)


def recall_entry(store: Store, name: str, entry: int) -> Json | None:
    """Who took an input out of quarantine, and what came of it. None while it is still there."""
    if (row := commands.resolver(store, entry)) is None:
        return None
    facts = {"entry": entry, "who": row["issuer"] or _("the queue"), "at": moment(row["at"])}
    if row["code"] == "dismiss":
        text = _("%(who)s dismissed entry %(entry)s at %(at)s. Nothing was booked.", **facts)
        return {"done": name == "dismiss", "text": text}
    lead = _("%(who)s resubmitted entry %(entry)s at %(at)s.", **facts)
    if row["outcome"] == "quarantined":
        again = {"entry": row["id"], "why": prose(row["detail"])}
        text = _("It is in quarantine again, as entry %(entry)s: %(why)s", **again)
        return {"done": False, "text": f"{lead} {text}"}
    said = told(row["outcome"], row["detail"])
    return {"done": said["done"] and name == "resubmit", "text": f"{lead} {said['text']}"}
