"""Which function carries out which command. Each returns what to tell the operator."""

from collections.abc import Callable
from typing import Any

from handlers import commands
from handlers.continuity import clock, downtime, restore
from handlers.defaults import conduct, liquidity, recovery
from handlers.governance import configuring, four_eyes
from handlers.house import House
from handlers.money import bills, custody, movements, parameters, release
from handlers.network import certificates
from handlers.node.phrases import Phrase, Text, phrase
from handlers.settlement import (
    corrections,
    desk,
    postponement,
    receipts,
    resumption,
    settlement_banks,
    timetable,
)
from handlers.trading import hedging, interventions
from handlers.trading.electronic import matching, orders, substitution


def _tick(house: House, command: commands.Tick) -> Phrase:
    return phrase("time_is", at=house.now)


OPERATIONS: dict[type[commands.Command], Callable[[House, Any], Text]] = {
    commands.Tick: _tick,
    commands.Approve: interventions.approve,
    commands.Reject: interventions.reject,
    commands.ClearFlags: interventions.clear_flags,
    commands.TradeOutcome: interventions.trade_outcome,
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
    commands.Hedge: hedging.hedge,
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
    commands.Restored: restore.restored,
    commands.Unexplained: restore.unexplained,
    commands.Explain: restore.explain,
    commands.AlreadyPaid: restore.already_paid,
    commands.AlreadyReceived: receipts.already_received,
    commands.NotPaid: restore.not_paid,
    commands.AwaitReports: downtime.await_reports,
    commands.ClockJumped: clock.clock_jumped,
    commands.ConfirmClock: clock.confirm_clock,
    commands.Pay: release.pay,
    commands.TransferOutcome: corrections.transfer_outcome,
    commands.ReverseEntry: corrections.reverse_entry,
    commands.CarryTrade: interventions.carry_trade,
    commands.Reschedule: timetable.reschedule,
    commands.Postpone: postponement.postpone,
    commands.Collect: bills.collect_owed,
    commands.CashCall: recovery.cash_call,
    commands.RefundCashCall: recovery.refund_cash_call,
    commands.EndRecovery: recovery.end_recovery,
    commands.DeclareDefault: conduct.declare_default,
    commands.CloseDefault: conduct.close_default,
    commands.Warn: conduct.warn,
    commands.Suspend: conduct.suspend,
    commands.Exclude: conduct.exclude,
    commands.Reinstate: conduct.reinstate,
    commands.ActivateCertificate: certificates.activate,
    commands.FetchCertificate: certificates.fetch,
    commands.RecordOccurrence: desk.record_occurrence,
    commands.ConfirmByPhone: desk.confirm_by_phone,
    commands.Charge: desk.charge,
    commands.Coupon: custody.coupon,
    commands.CustodyCost: custody.custody_cost,
    commands.SetSettlementBank: settlement_banks.set_settlement_bank,
    commands.Reload: configuring.reload,
    commands.Decline: four_eyes.decline,
}
