"""Writing a collateral book in few words. Numbers become Decimals."""

from datetime import date
from decimal import Decimal as D

from risk.b3.collateral import model as m
from risk.b3.collateral.review import review
from risk.b3.collateral.withdrawal import Route

TODAY, EARLIER = date(2026, 10, 20), date(2026, 9, 1)


def exact(terms):
    return {k: D(str(v)) if type(v) in (int, float) else v for k, v in terms.items()}


def asset(name, kind=None, **terms):
    """Eligible and worth 1, unless the terms say otherwise."""
    kind = m.Kind(kind or name)
    usual = {"stressed_price": 1, "on_list": True, "rediscountable": True, "issuer": name.upper()}
    if kind in m.BANK_ISSUED:
        usual |= {"matures_on": date(2027, 1, 1), "indexer": "di", "issuer": "Bank"}
    if kind is m.Kind.FOREIGN_SHARE:
        usual |= {"facility": True, "average_close": 1}
    return m.Asset(name, kind, **exact(usual | terms))


def account(name, holder=None, role="client", purpose=None, **terms):
    role = m.Role(role)
    purpose = m.Purpose(purpose or m.PURPOSES[role][0])
    return m.Account(name, holder or name, role, purpose, **exact(terms))


def holder(name, **terms):
    return m.Holder(name, **exact(terms))


def deposit(account, asset, quantity, **terms):
    return m.Deposit(account, asset, D(quantity), **exact(terms))


def run(assets, deposits, accounts=(), holders=(), parameters=None, route="reserves", **rest):
    book = m.Book(
        TODAY,
        {a.asset: a for a in (asset("brl"), *assets)},
        {d.account: account(d.account) for d in deposits} | {a.account: a for a in accounts},
        deposits,
        {h.holder: h for h in holders},
        m.Parameters(**exact(parameters or {})),
        **{"haircuts": {9999: D(0)}} | rest,
    )
    return review(book, Route(route))


def counted(result):
    """What each deposit counts for, or the rules that refused it."""
    return [" ".join(r.rule for r in h.refusals) or h.counted for h in result.holdings]
