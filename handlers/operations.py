"""Which function carries out which command. Each returns what to tell the operator."""

from collections.abc import Callable
from typing import Any

from handlers import commands
from handlers.book.lifecycle import Status
from handlers.book.trade import Trade
from handlers.defaults import conduct, liquidity, recovery
from handlers.house import House
from handlers.money import charges, movements, parameters, transfers
from handlers.node.phrases import Phrase, Text, phrase
from handlers.refusals import CommandRefused, known_trade
from handlers.settlement import postponement, receipts, resumption, timetable
from handlers.trading.analysis import analyse
from handlers.trading.electronic import matching, orders, substitution
from handlers.trading.otc import decision


def _tick(house: House, command: commands.Tick) -> Phrase:
    return phrase("time_is", at=house.now)


def _approve(house: House, command: commands.Approve) -> Phrase:
    trade = known_trade(house, command.trade)
    if trade.status is Status.MATCHED:
        analysis = analyse(house, trade, counted=True)
        if not (obstacle := analysis.why_not_approvable()):
            matching.accept(house, trade, analysis, decision.APPROVED)
    else:
        obstacle = decision.approve(house, _held(trade))
    if obstacle:
        raise CommandRefused(obstacle)
    return phrase("trade_approved", trade=trade.id)


def _reject(house: House, command: commands.Reject) -> Phrase:
    trade = known_trade(house, command.trade)
    if trade.status is Status.MATCHED:
        raise CommandRefused(phrase("match_binds_house", trade=trade.id))
    reason = phrase("operator_rejected", why=command.reason or trade.reason)
    decision.reject(house, _held(trade), reason)
    return phrase("trade_rejected", trade=trade.id)


def _clear_flags(house: House, command: commands.ClearFlags) -> Phrase:
    trade = known_trade(house, command.trade)
    if not trade.flags:
        raise CommandRefused(phrase("no_flags", trade=trade.id))
    house.unflag(trade, *trade.flags)
    house.note("flags_cleared", command.reason, trade.id)
    return phrase("flags_cleared", trade=trade.id)


def _held(trade: Trade) -> Trade:
    if trade.status is not Status.HELD:
        raise CommandRefused(phrase("not_held", trade=trade.id, status=trade.status))
    return trade


OPERATIONS: dict[type[commands.Command], Callable[[House, Any], Text]] = {
    commands.Tick: _tick,
    commands.Approve: _approve,
    commands.Reject: _reject,
    commands.ClearFlags: _clear_flags,
    commands.MarketRate: parameters.market_rate,
    commands.BondPrice: parameters.bond_price,
    commands.SetLimit: parameters.set_limit,
    commands.RequestLimit: parameters.request_limit,
    commands.SetAdditional: parameters.set_additional,
    commands.SetStress: parameters.set_stress,
    commands.Analyse: parameters.analyse,
    commands.Deposit: movements.deposit,
    commands.Withdraw: movements.withdraw,
    commands.DepositBond: movements.deposit_bond,
    commands.WithdrawBond: movements.withdraw_bond,
    commands.RequestDeposit: movements.request_deposit,
    commands.SetComplementary: movements.set_complementary,
    commands.PlaceOrder: orders.place_order,
    commands.CancelOrder: orders.cancel_order,
    commands.SetIntermediary: orders.set_intermediary,
    commands.FillOrder: matching.fill_order,
    commands.ElectronicTrade: matching.electronic_trade,
    commands.RetryFormalization: substitution.retry_formalization,
    commands.Substitute: substitution.substitute,
    commands.UsdCredit: receipts.usd_credit,
    commands.Quote: liquidity.quote,
    commands.StopPayments: resumption.stop_payments,
    commands.ResumePayments: resumption.resume_payments,
    commands.Pay: transfers.pay,
    commands.TransferOutcome: transfers.transfer_outcome,
    commands.CarryTrade: postponement.carry_trade,
    commands.Reschedule: timetable.reschedule,
    commands.Postpone: postponement.postpone,
    commands.Collect: charges.collect_charges,
    commands.CashCall: recovery.cash_call,
    commands.EndRecovery: recovery.end_recovery,
    commands.DeclareDefault: conduct.declare_default,
    commands.CloseDefault: conduct.close_default,
    commands.Warn: conduct.warn,
    commands.Suspend: conduct.suspend,
    commands.Exclude: conduct.exclude,
    commands.Reinstate: conduct.reinstate,
}
