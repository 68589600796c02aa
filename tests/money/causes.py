"""Each way in which the house once let a loss through, as a patch that puts it back."""

from decimal import Decimal
from types import SimpleNamespace

from handlers.defaults import conduct, failures
from handlers.money import invariants, ledger, losses, movements, release
from handlers.trading.electronic import cure, substitution
from risk import fx
from risk.fx import controls
from risk.fx.exposure import worst_margin
from risk.fx.pending import plus


def pending_nets_with_firm(patch):
    cover = controls.cover

    def netted(exposures, *rest):
        exposures = [
            fx.Exposure(x.days, plus(x.balance, x.pending.total), *x[2:4]) for x in exposures
        ]
        return cover(exposures, *rest)

    patch(controls, "cover", netted)
    patch(fx, "cover", netted)


def reducing_waives_every_control(patch):
    def reduces(trade, before, _others, _collateral, limits, market, _rate):
        after = before._replace(balance=plus(before.balance, trade))
        old, new = (worst_margin(x, limits, market)[1].required_brl for x in (before, after))
        return abs(after.balance.usd) < abs(before.balance.usd) and new <= old

    patch(controls, "trades_down", reduces)


def substitution_is_not_analysed(patch):
    blind = {"failing": lambda *_: (), "why_not_approvable": lambda _: None}
    patch(substitution, "cure", SimpleNamespace(**vars(cure) | blind))
    passing = SimpleNamespace(result=SimpleNamespace(passes=True))
    patch(substitution, "_as_substitute", lambda *_: passing)


def payouts_and_returns_ignore_standing(patch):
    patch(release, "_to_keep", lambda *_: Decimal(0))


def a_debt_can_only_rise(patch):
    def only_deposit(house, source, _ispb, holding, asset, amount, cause):
        ledger.post(house, source, holding, asset, amount, cause)

    for module in (losses, movements):
        patch(module, "take_deposit", only_deposit)
    for module in (losses, conduct):
        patch(module, "collect_debt", lambda *_: Decimal(0))


def defaulters_are_closed_out_one_at_a_time(patch):
    close_out_all = failures.close_out_all

    def in_turn(house, session, reasons):
        for ispb in sorted(reasons):
            close_out_all(house, session, {ispb: reasons[ispb]})

    patch(failures, "close_out_all", in_turn)


def without_the_alarm(patch):
    """So that the adversary gets no help from the house's own invariants."""
    patch(invariants, "stop_money", lambda *_: None)
