"""Prometheus metrics. The writer's loop only adds to counters; the rest waits for a scrape."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import accumulate
from typing import Any

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from gateway.errors import Unusable
from gateway.store import search
from gateway.store.store import JournalEntry
from gateway.views.house import HouseView
from gateway.web.reader import Reader
from handlers.book.lifecycle import Status
from handlers.node.step import Outcome
from schemas.catalogue import MESSAGES

_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 10.0)
_DECISIONS = ("accepted", "held", "matched", "rejected", "contracted", "expired", "cancelled")


class Metrics(Collector):
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._inputs: Counter[tuple[str, str, str]] = Counter()
        self._sent: Counter[str] = Counter()
        self._events: Counter[str] = Counter()
        self._latencies = [0] * (len(_BUCKETS) + 1)
        self._latency_sum = 0.0
        self.registry = CollectorRegistry()
        self.registry.register(self)
        ProcessCollector(registry=self.registry)

    def observe(self, entries: Sequence[JournalEntry]) -> None:
        inputs = 0
        for entry in entries:
            step = entry.step
            if entry.kind != "tick":
                inputs += 1
                code = step.code or "unknown"
                # A sender could otherwise make a new series with each message.
                if step.outcome is Outcome.QUARANTINED and code not in MESSAGES:
                    code = "unknown"
                self._inputs[entry.kind, code, step.outcome] += 1
            for sent in step.sent:
                self._sent[sent.code] += 1
            for event in step.events:
                self._events[event.name] += 1
        # A batch is decided at one moment of the gateway's clock.
        seconds = max(0.0, (self._reader.gateway.clock.now() - entries[-1].step.at).total_seconds())
        self._latencies[bisect_left(_BUCKETS, seconds)] += inputs
        self._latency_sum += seconds * inputs

    def collect(self) -> Iterator[Metric]:
        health, events = self._reader.health(), dict(self._events)
        yield _gauge("healthy", "1 while /healthz is green.", health.well)
        yield _gauge("active", "1 on the writer, and 0 on a standby.", health.role == "active")
        yield _counter("inputs", "Messages and commands taken.", "kind code outcome", self._inputs)
        yield _counter("outputs", "Messages put in the outbox.", "code", self._sent)
        decisions = {name: events.get(name, 0) for name in _DECISIONS}
        yield _counter("decisions", "Decisions on trades.", "decision", decisions)
        yield _counter("events", "Everything that the house noted.", "name", events)
        bounds = [*map(str, _BUCKETS), "+Inf"]
        yield HistogramMetricFamily(
            "spb_input_latency_seconds",
            "From taking up an input's batch to its commit and acknowledgement.",
            buckets=list(zip(bounds, accumulate(self._latencies), strict=True)),
            sum_value=self._latency_sum,
        )
        try:
            stored = list(self._stored())
        except Unusable:
            stored = []
        yield _gauge("store_readable", "0 if the gauges of the store are missing.", bool(stored))
        yield from stored

    def _stored(self) -> Iterator[Metric]:
        view, now = HouseView(self._reader), self._reader.gateway.clock.now()
        status, oldest = view.status(), search.oldest_unsent_at(self._reader.store)

        def until(moment: str) -> float:
            return (datetime.fromisoformat(moment) - now).total_seconds()

        counts = {each.value: status["trades"].get(each, 0) for each in Status}
        yield _gauges("trades", "Trades in the store.", "status", counts)
        yield _gauge("outbox_unsent", "Not yet confirmed.", sum(status["unsent"].values()))
        age = max(0.0, -until(oldest)) if oldest else 0
        yield _gauge("outbox_age_seconds", "Of the oldest unconfirmed message, or 0.", age)
        yield _gauge("quarantined", "Inputs that wait for an operator.", status["quarantined"])
        soonest = {each["kind"]: until(each["at"]) for each in reversed(status["deadlines"])}
        yield _gauges("deadline_seconds", "Until the next of each kind.", "kind", soonest)
        agents = view.positions()["agents"]
        calls = {agent["agent"]: float(agent["margin_call_brl"]) for agent in agents}
        yield _gauges("margin_call_brl", "Collateral that an agent lacks.", "agent", calls)


def _gauge(name: str, about: str, value: float) -> Metric:
    return GaugeMetricFamily(f"spb_{name}", about, float(value))


def _gauges(name: str, about: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"spb_{name}", about, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


def _counter(name: str, about: str, labels: str, counts: Mapping[Any, int]) -> Metric:
    family = CounterMetricFamily(f"spb_{name}", about, labels=labels.split())
    # A copy, since the writer's loop goes on counting.
    for key, value in sorted(dict(counts).items()):
        family.add_metric(list(map(str, key)) if isinstance(key, tuple) else [key], value)
    return family
