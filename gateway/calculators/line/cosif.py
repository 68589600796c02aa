"""One institution's trial balances, out of a file such as Banco Central's, which holds them all."""

import logging
import re
from collections.abc import Sequence

from gateway import tables as t
from gateway.errors import Unusable
from gateway.tables.columns import folded

MONTHLY = "4010"
COLUMNS = (
    t.text("cnpj", default=""),
    t.text("institution", default="").also("nome_instituicao"),
    t.text("document", default="").also("documento"),
    # The rest of Banco Central's layout, which changes no figure.
    *(
        t.text(name, default="")
        for name in ("agencia", "cod_congl", "nome_congl", "taxonomia", "nome_conta")
    ),
)
_LISTED = 8
_GROUPS = ("11", "12", "13", "42", "7", "8")  # Those that annex B reads by their totals.

log = logging.getLogger(__name__)


def chosen_rows(table: t.Table, institution: str | None, document: str | None) -> list[int]:
    rows = _of_institution(table, institution)
    kinds = [table["document"][index] for index in rows]
    held = ", ".join(sorted(set(kinds) - {""})) or "no column DOCUMENTO"
    if document is None:
        if len(set(kinds)) < 2:
            return rows
        # June and December also have the balance sheet, 4016, in which the results are closed.
        if MONTHLY not in kinds:
            raise Unusable(f"{table.name}: holds documents {held}; choose one with --document")
        log.warning("%s: of documents %s, %s is read; see --document", table.name, held, MONTHLY)
        document = MONTHLY
    if document not in kinds:
        raise Unusable(f"--document: no {document} for this institution; {table.name} has {held}")
    return [index for index, kind in zip(rows, kinds, strict=True) if kind == document]


def warn_of_missing_detail(name: str, accounts: Sequence[str]) -> None:
    codes = {re.sub(r"\D", "", account)[:9] for account in accounts}
    for group in _GROUPS:
        if group.ljust(9, "0") not in codes and any(code.startswith(group) for code in codes):
            cause = "has sub-accounts but no total, so it counts as zero"
            log.warning("%s: group %s %s", name, ".".join(group), cause)
    # Annex B takes private bonds, fund units and shares out of the free securities.
    if {code for code in codes if code.startswith("131")} == {"131000000"}:
        log.warning(
            "%s: 1.3.1 has no sub-accounts, so all of it counts as liquid; AFLD0 may be too high",
            name,
        )


def _of_institution(table: t.Table, wanted: str | None) -> list[int]:
    pairs = list(zip(table["cnpj"], table["institution"], strict=True))
    key_of = {pair: _root(pair[0]) or folded(pair[1]) for pair in dict.fromkeys(pairs)}
    labels = {key: " ".join(filter(None, pair)) or "(empty)" for pair, key in key_of.items()}
    found = set(labels)
    if wanted is not None:
        if found == {""}:
            raise Unusable(f"--institution: {table.name} has no column CNPJ or NOME_INSTITUICAO")
        name = folded(wanted)
        found = {
            key for pair, key in key_of.items() if key == _root(wanted) or folded(pair[1]) == name
        }
        if not found and name and not name.isdigit():
            found = {key for pair, key in key_of.items() if name in folded(pair[1])}
        if not found:
            raise Unusable(
                f"--institution: {wanted[:60]!r} is not in {table.name}, "
                f"which has {_listed(list(labels.values()))}"
            )
    if len(found) > 1:
        raise Unusable(
            f"{table.name}: {len(found):,} institutions{f' match {wanted!r}' if wanted else ''}; "
            f"choose one with --institution CNPJ: {_listed([labels[key] for key in found])}"
        )
    if wanted is not None:
        log.info("%s: the balances are those of %s", table.name, labels[min(found)])
    return [index for index, pair in enumerate(pairs) if key_of[pair] in found]


def _root(cnpj: str) -> str:
    """A CNPJ's first eight characters, with the zeros that a spreadsheet drops."""
    code = folded(cnpj)
    if not re.fullmatch(r"\d{1,14}|[0-9a-z]{8}(?:[0-9a-z]{4}\d\d)?", code):
        return code
    return code.zfill(8 if len(code) <= 8 else 14)[:8]


def _listed(labels: list[str]) -> str:
    more = f" and {len(labels) - _LISTED:,} more" if len(labels) > _LISTED else ""
    return ", ".join(sorted(labels)[:_LISTED]) + more
