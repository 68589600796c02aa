"""The tables of `risk intraday`."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from gateway import tables as t
from risk import intraday
from risk.money import EXACT, ZERO

_KEY = (t.party("participant"), t.text("clearing_member", default=None))
_MODEL = (
    t.money("unallocated_outside_masters", default=None, minimum=0),
    t.integer("worst_master_clients", default=None, minimum=1).also("N_Com"),
    t.integer("worst_masters", default=None, minimum=1).also("N_CM"),
)
_PARTICIPANTS = (
    *_KEY,
    t.money("limit", minimum=0).also("LRI"),
    t.integer("worst_clients", minimum=1).also("N_P"),
    *(
        t.money(name, default=ZERO, minimum=0)
        for name in ("member_collateral", "own_collateral", "allocated_risk", "additional_margin")
    ),
    t.money("unallocated_risk", default=ZERO, minimum=0).headed(),
    *_MODEL,
)
_CLIENTS = (
    *_KEY,
    t.party("client"),
    t.money("collateral_balance"),
    t.money("additional_margin", default=ZERO, minimum=0),
    t.text("master", default=None),
    t.party("trading_participant", default=None),
)
_MASTERS = (
    *_KEY,
    t.text("master"),
    t.money("limit", minimum=0).also("LRI"),
    t.money("unallocated_risk", minimum=0),
    t.party("trading_participant", default=None),
)


@dataclass
class ParticipantBook:
    """A participant under one clearing member, with everything below it."""

    name: str
    clearing_member: str | None
    participant: intraday.Participant
    model: dict[str, Any]
    clients: list[intraday.Client] = field(default_factory=list)
    masters: dict[str, intraday.Master] = field(default_factory=dict)
    # By trading participant:
    unallocated: dict[str, Decimal] = field(default_factory=dict)
    traded_for: dict[str, list[intraday.Client]] = field(default_factory=dict)


def read_books(folder: t.Folder) -> list[ParticipantBook]:
    main = folder.read("participants", *_PARTICIPANTS)
    main.not_empty()
    main.unique("clearing_member", "participant")
    books: dict[str, dict[str | None, ParticipantBook]] = {}
    listed = []
    for row in main.rows():
        name, member = row.pop("participant"), row.pop("clearing_member")
        model = {column.name: row.pop(column.name) for column in _MODEL}
        listed.append(ParticipantBook(name, member, intraday.Participant(**row), model))
        books.setdefault(name, {})[member] = listed[-1]

    def rows(table: t.Table, *names: str) -> list[tuple[ParticipantBook, dict[str, Any]]]:
        """The clearing member may be left out where the participant has only one."""
        table.refer("participant", books, "participants")
        found = []
        for index, row in enumerate(table.rows()):
            under, member = books[row["participant"]], row["clearing_member"]
            if member is None and len(under) == 1:
                member = table["clearing_member"][index] = next(iter(under))
            if member not in under:
                cause = f"must be one of {row['participant']}'s in the table of participants"
                raise table.error(index, "clearing_member", cause)
            found.append((under[member], row))
        table.unique("participant", "clearing_member", *names)
        return found

    if path := folder.find("masters"):
        for book, row in rows(
            t.read_table(path, _MASTERS, decimal_mark=folder.decimal_mark), "master"
        ):
            master = intraday.Master(row["master"], row["limit"], row["unallocated_risk"])
            book.masters[master.name] = master
            if trader := row["trading_participant"]:
                before = book.unallocated.get(trader, ZERO)
                book.unallocated[trader] = EXACT.add(before, master.unallocated_risk)
    table = folder.read("clients", *_CLIENTS)
    for index, (book, row) in enumerate(rows(table, "master", "client")):
        if path and row["master"] and row["master"] not in book.masters:
            raise table.error(index, "master", f"{row['master']} is not in the table of masters")
        client = intraday.Client(
            row["client"], row["collateral_balance"], row["additional_margin"], row["master"]
        )
        book.clients.append(client)
        if trader := row["trading_participant"]:
            book.traded_for.setdefault(trader, []).append(client)
    for index, book in enumerate(listed):
        for column, value in book.model.items():
            if book.masters and value is None:
                raise main.error(index, column, "is needed for a participant with master accounts")
    return listed


SAMPLES = {
    "participants": """\
participant,clearing_member,limit,worst_clients,member_collateral,own_collateral,allocated_risk,\
unallocated_risk,additional_margin,unallocated_outside_masters,worst_master_clients,worst_masters
Corretora,Banco,50000000.00,2,0,10000000.00,4000000.00,12000000.00,0,3000000.00,2,1
Distribuidora,Banco,30000000.00,2,0,0,0,8700000.00,0,,,
""",
    "clients": """\
participant,client,collateral_balance,additional_margin,master,trading_participant
Corretora,Fundo Ipê,-31000000.00,0,M1,Agente Leste
Corretora,Fundo Jatobá,-6000000.00,0,M1,Agente Leste
Corretora,Tesouraria Sul,-16000000.00,2000000.00,,
Distribuidora,Fundo Cedro,-7200000.00,0,,
Distribuidora,Fundo Pinho,1500000.00,0,,
""",
    "masters": """\
participant,master,limit,unallocated_risk,trading_participant
Corretora,M1,15000000.00,9000000.00,Agente Leste
""",
}
