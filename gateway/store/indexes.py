"""The indexes behind `search`, so that a page costs the same however long the day has been.

Those that can leave out an ordinary trade's rows do, and then cost the message flow nothing.
A query must repeat an index's expression and condition word for word, so both are built here.
"""

from typing import NamedTuple

import sqlalchemy as sa

PREFIX = "search_"

SENDER, RECEIVER = "substr(queue, 8, 8)", "substr(queue, 17, 8)"  # Of QL.<kind>.<from>.<to>.
USUAL_IN = ("CAM0006R3", "CAM0007R3", "CAM0008R1")
USUAL_OUT = ("CAM0008", "BMC0005")
UNUSUAL_IN = f"coalesce(code, '') NOT IN {USUAL_IN}"
UNUSUAL_OUT = f"code NOT IN {USUAL_OUT}"
NOT_A_DECISION = "code <> 'CAM0008'"
USUAL_OUTCOMES = ("applied", "waiting")  # A trade's first R3 waits for its second.
UNUSUAL_OUTCOME = f"outcome NOT IN {USUAL_OUTCOMES}"
NO_TRADE = "coalesce(trade, '') = ''"  # Not IS NULL, for which the index of trades would be used.
USUAL_EVENTS = ("accepted", "contracted")
UNUSUAL_EVENT = f"name NOT IN {USUAL_EVENTS}"
DOLLAR_ORDERS = ("usd_payment", "usd_return")
IS_TRADE = "kind = 'trade'"


class TradeFields(NamedTuple):
    """SQL for parts of a stored trade.

    They are cut out as text. PostgreSQL's JSON refuses a NUL, and one would fail every commit.
    Within a JSON string a quote is escaped, so nobody's text can pass for a key.
    """

    order: str
    status: str  # Its first four letters, which tell them all apart.
    buyer: str  # CNPJs.
    seller: str
    settles_on: str
    is_flagged: str
    dated: str

    @classmethod
    def of(cls, dialect: str) -> "TradeFields":
        find = "instr" if dialect == "sqlite" else "strpos"

        def after(key: str, length: int) -> str:
            return f"substr(value, {find}(value, '{key}') + {len(key)}, {length})"

        order = f"""CAST({after('"order":', 20)} AS INTEGER)"""
        if dialect != "sqlite":
            digits = """split_part(split_part(value, '"order":', 2), ',', 1)"""
            order = f"CAST(nullif({digits}, '') AS BIGINT)"
        postponed, agreed = '"postponed_to":"', '"settles_on":"'
        return cls(
            order,
            after('"status":"', 4),
            after('"buyer_cnpj":"', 14),
            after('"seller_cnpj":"', 14),
            f"CASE WHEN {find}(value, '{postponed}') > 0 THEN {after(postponed, 10)} "
            f"ELSE {after(agreed, 10)} END",
            f"""NOT retired AND {find}(value, '"flags":[]') = 0""",
            after('"dated":"', 10),
        )

    @property
    def is_unusual(self) -> str:
        return f"{self.status} <> 'cont'"


def create_indexes(connection: sa.Connection) -> None:
    """The latest migration calls this, which replaces those of an earlier format."""
    trade = TradeFields.of(connection.dialect.name)
    # `kind` leads, or SQLite would prefer the primary key and then sort.
    in_order = f"({trade.order})"
    for name, table, columns, condition in (
        ("trades", "records", f"kind, {in_order}", IS_TRADE),
        ("bought", "records", f"kind, ({trade.buyer}), {in_order}", IS_TRADE),
        ("dates", "records", f"kind, ({trade.settles_on}), {in_order}", IS_TRADE),
        ("sold", "records", f"kind, ({trade.seller}), {in_order}", IS_TRADE),
        (
            "status",
            "records",
            f"kind, ({trade.status}), {in_order}",
            f"{IS_TRADE} AND {trade.is_unusual}",
        ),
        ("flagged", "records", f"kind, retired, {in_order}", f"{IS_TRADE} AND {trade.is_flagged}"),
        ("in_nuop", "journal", "nuop", "nuop IS NOT NULL"),
        ("in_code", "journal", "code, id", UNUSUAL_IN),
        ("in_sender", "journal", f"({SENDER}), id", UNUSUAL_IN),
        ("in_outcome", "journal", "outcome, id", UNUSUAL_OUTCOME),
        ("out_code", "outbox", "code, id", UNUSUAL_OUT),
        ("out_receiver", "outbox", f"({RECEIVER}), id", NOT_A_DECISION),
        ("in_no_trade", "journal", f"({SENDER}), id", NO_TRADE),
        ("out_no_trade", "outbox", f"({RECEIVER}), id", NO_TRADE),
        ("event_name", "events", "name, id", UNUSUAL_EVENT),
        ("alerts", "events", "id", "alert"),
    ):
        connection.exec_driver_sql(f"DROP INDEX IF EXISTS {PREFIX}{name}")
        connection.exec_driver_sql(
            f"CREATE INDEX {PREFIX}{name} ON {table} ({columns}) WHERE {condition}"
        )
