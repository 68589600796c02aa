"""A node, which is the house or the stand-in, on real queues and a real store.

Supervisor  is the process: it stands by until the store is its own, and then runs a Service.
Service     is the active loop: take a batch, decide, commit, and only then acknowledge.
Writer      decides a batch of Inputs and commits it. It knows of no transport.
LinkKeeper  keeps one BrokerLink open and consuming, and opens another when that one fails.
Inbox       holds what was delivered, and takes turns between its senders.
BatchLimit  ends a batch that has taken too long or produced too much.
Outbox      publishes committed messages until the broker confirms them.
TimerGate   holds timers back until what was already queued at their deadline is decided.
"""
