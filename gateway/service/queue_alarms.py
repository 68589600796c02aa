"""Keeping the alarm about an unsafe queue in the store, where `status` and the console find it."""

from collections.abc import Mapping
from typing import Any

from gateway.broker.hazards import Hazard
from gateway.store.store import JournalEntry
from handlers.node.node import Node
from handlers.node.phrases import phrase
from handlers.node.step import Event, Step


def note_hazards(node: Node[Any], hazards: Mapping[str, Hazard]) -> list[JournalEntry]:
    """An entry for what has changed, if anything has. No decision depends on it."""
    progress = node.state.progress
    if (known := progress.unsafe_queues) == hazards:
        return []
    step = Step(node.now, "tick")
    for queue in sorted(known.keys() - hazards.keys()):
        step.events.append(Event("queue_safe", phrase("queue_is_safe", queue=queue)))
    for queue, (cause, remedy) in hazards.items():
        if known.get(queue) != (cause, remedy):
            text = phrase("queue_drops_messages", queue=queue, cause=cause, remedy=remedy)
            step.events.append(Event("queue_unsafe", text, alert=True))
    progress.unsafe_queues = {queue: (cause, remedy) for queue, (cause, remedy) in hazards.items()}
    return [JournalEntry("tick", step)]
