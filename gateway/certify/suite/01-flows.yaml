# Runs of steps that several cases share. `do: name` puts them in its place.
flows:
  # Over the counter

  register:
    - set: {number: (new)}
    - send: CAM0006R3
    - send: CAM0007R3

  announced:
    - {expect: BMC0005, to: buyer, TpOpCAM: C, as: purchase}
    - {expect: BMC0005, to: seller, TpOpCAM: V, ChACAM: $purchase.ChACAM}

  accepted:
    - {expect: CAM0008, IndrActe: S}
    - send: CAM0008R1
    - do: announced

  rejected:
    - {expect: CAM0008, IndrActe: N}
    - send: CAM0008R1
    - silence: no bank is told of a contract

  contract:
    - do: register
    - do: accepted

  reject:
    - do: register
    - do: rejected

  hold:
    - do: register
    - silence: the trade is held

  # Adequacy asks Gama for 3,000,000 x 5.00 x 20% = R$ 3,000,000, and it has R$ 2,000,000.
  beyond_gamas_collateral:
    - set: {buyer: gama, party: gama, usd: 3000000, rate: 5.00, brl: 15000000}

  no_position:
    - {send: BMC0201, from: buyer}
    - {expect: BMC0201R1, lines: []}

  # Electronic

  match:
    - set: {match: (new)}
    - {command: electronic_trade, id: $match, buyer: $buyer.ispb, seller: $seller.ispb,
       usd: $usd, rate: $rate, settles_on: $settles}

  ask_banks:
    - expect: CAM0053
    - send: CAM0053R1
    - {expect: BMC0015, to: buyer, TpOpCAM: C}
    - {expect: BMC0015, to: seller, TpOpCAM: V}

  banks_confirm:
    - set: {number: (new), other_number: (new)}
    - {send: CAM0054R2, bank: buyer}
    - silence: one confirmation makes no contract
    - {send: CAM0054R2, bank: seller, RegOpCaml: $other_number}
    - {expect: BMC0005, to: buyer, TpOpCAM: C, ChACAM: $CAM0053.ChACAM}
    - {expect: BMC0005, to: seller, TpOpCAM: V, ChACAM: $CAM0053.ChACAM, RegOpCaml: $other_number}

  formalize:
    - do: ask_banks
    - do: banks_confirm

  attempt_expires:
    - clock: +30m
    - set: {number: (new)}
    - {send: CAM0055, ChACAM: $CAM0053.ChACAM}

  # Collateral and charges

  deposit_requested:
    - expect: LDL0013
    - expect: BMC0252

  charge_requested:
    - expect: LDL0013
    - {expect: BMC0252, TpDep: C, VlrGar: 0, VlrCstCamr: $amount}

  # Settlement

  same_day_trade:
    - {do: contract, usd: 1000000, rate: 5.02, brl: 5020000, settles: $today}

  requests:
    - clock: "10:45"
    - {expect: LDL0001, to: buyer, TpDeb_Cred: D}
    - {expect: LDL0001, to: seller, TpDeb_Cred: C}
    - expect: BMC0101

  confirmations:
    - {send: LDL0003, from: buyer}
    - expect: LDL0003R1
    - {send: LDL0003, from: seller}
    - expect: LDL0003R1
    - send: BMC0102
    - expect: BMC0102R1

  results_reported:
    - clock: "11:00:01"
    - expect: LDL0002
      lines: [{ISPBPart: $buyer.ispb, TpDeb_Cred: D}, {ISPBPart: $seller.ispb, TpDeb_Cred: C}]

  # Alfa owes R$ 5,020,000 and Beta US$ 1,000,000, today. It is 11:00:01.
  billed:
    - do: same_day_trade
    - do: requests
    - do: confirmations
    - do: results_reported
    - send: LDL0002R1

  dollars_arrive:
    - {command: usd_credit, id: (new), agent: $seller.ispb, amount: $usd,
       reference: $BMC0101.NumRefSWIFTBMC}

  both_pay:
    - send: LDL0004R2
    - do: dollars_arrive

  buyer_is_paid:
    - expect: usd_payment
    - expect: BMC0103

  payout:
    - clock: "14:05"
    - do: buyer_is_paid
    - expect: LDL0005

  session_closes:
    - clock: "15:30:01"
    - {expect: LDL0029, to: [alfa, beta, gama, delta]}

  # After one trade, with no fee.
  market_closes:
    - clock: "18:00"
    - expect: BMC0004
      to: buyer
      lines:
        - lines: [{NumCtrlBMCContrd: $BMC0005.NumCtrlBMC, ISPBIFCtrapart: $house.ispb, TpOpCAM: C}]
          VlrTotCompraMN: $brl
          VlrTotCompraME: $usd
          VlrTotVendaMN: 0
          VlrTotVendaME: 0
    - expect: BMC0004
      to: seller
      lines:
        - lines: [{NumCtrlBMCContrd: $BMC0005.NumCtrlBMC, ISPBIFCtrapart: $house.ispb, TpOpCAM: V}]
          VlrTotCompraMN: 0
          VlrTotCompraME: 0
          VlrTotVendaMN: $brl
          VlrTotVendaME: $usd

  no_costs:
    - {expect: BMC0112, to: [buyer, seller], VlrTotCstBMC: 0, lines: [{IdentcCstBMC: 1, VlrCstBMC: 0}]}

  # From the payout to the opening of the next day, when fines are billed.
  next_morning:
    - do: session_closes
    - do: market_closes
    - do: no_costs
    - clock: $d1 06:00
    - {expect: LDL0028, to: [alfa, beta, gama, delta]}
    - clock: "07:00"

  # From a trade for tomorrow to the opening of its session.
  previewed:
    - do: session_closes
    - do: market_closes
    - do: no_costs
    - {expect: LDL0001, to: buyer, TpInf: P, TpDeb_Cred: D}
    - {expect: LDL0001, to: seller, TpInf: P, TpDeb_Cred: C}
    - {expect: BMC0101, TpInf: P}
    - clock: $d1 06:00
    - {expect: LDL0028, to: [alfa, beta, gama, delta]}
