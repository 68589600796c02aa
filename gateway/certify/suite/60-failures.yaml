# In `billed`, Alfa owes R$ 5,020,000 and Beta US$ 1,000,000. Delta, the correspondent, buys dollars
# at 4.99 and sells them at 5.01, and charges 0.05% for a repo.
flows:
  # The house sells Alfa's dollars to Delta, to pay Beta.
  reais_missing:
    - do: billed
    - do: dollars_arrive
    - clock: "13:05:01"
    - silence: Alfa's collateral covers the repo
    - clock: "13:15:01"
    - {expect: BMC0111, TpReqBMC: 1, TaxCamNegcd: 4.99, VlrMN: 4990000}
    - {send: LDL0004R2, bank: delta, NumCtrlLDLOr: $BMC0111.NumCtrlBMC, VlrLanc: 4990000}
    - {expect: usd_payment, to: delta}
    - {expect: BMC0103, to: delta}
    - clock: "14:05"
    - expect: LDL0005
    - silence: Alfa's dollars are withheld
    - send: LDL0005R1

  # The house buys from Delta, with Beta's reais, the dollars for Alfa.
  dollars_missing:
    - do: billed
    - send: LDL0004R2
    - clock: "13:05:01"
    - clock: "13:15:01"
    - {expect: BMC0111, TpReqBMC: 2, TaxCamNegcd: 5.01, VlrMN: 5010000}
    - silence: Delta is paid only once it has delivered
    - {command: usd_credit, id: (new), amount: $usd, reference: $BMC0111.NumRefSWIFTBMC}
    - {expect: LDL0005, bank: delta, VlrLanc: 5010000, NumCtrlLDLOr: (optional)}
    - send: LDL0005R1
    - clock: "14:05"
    - do: buyer_is_paid
    - silence: Beta's reais are withheld

  # Alfa pays five minutes late, before any repo is made.
  paid_at_ten_past:
    - do: requests
    - do: results_reported
    - send: LDL0002R1
    - do: dollars_arrive
    - clock: "13:10"
    - send: LDL0004R2
    - do: payout
    - send: LDL0005R1
    - do: next_morning

  cash_called:
    - expect: LDL0013
    - {expect: BMC0252, TpDep: R}

  repo_cost_stated:
    - {expect: BMC0112, to: party, VlrTotCstBMC: $amount, lines: [{IdentcCstBMC: 4, VlrCstBMC: $amount}]}

cases:
  - case: fail-late-reais
    title: A bank that pays at 13:10 is paid as usual, and fined 0.5% the next day
    cites: Operations manual 16.1.1 and 16.3
    steps:
      - do: same_day_trade
      - do: paid_at_ten_past
      - {do: charge_requested, amount: 25100}
      - send: LDL0014R2
      - silence

  - case: fail-fine-minimum
    title: A fine is at least R$ 5,000
    cites: Operations manual 16.3
    steps:
      - {do: contract, settles: $today}
      - do: paid_at_ten_past
      - {do: charge_requested, amount: 5000}   # 0.5% of R$ 50,125 is less.

  - case: fail-fine-maximum
    title: A fine for paying by 13:20 is at most R$ 50,000
    cites: Operations manual 16.3
    steps:
      - {do: contract, settles: $today, usd: 10000000, rate: 5.00, brl: 50000000}
      - do: paid_at_ten_past
      - {do: charge_requested, amount: 50000}   # 0.5% would be R$ 250,000.

  - case: fail-fine-doubles
    title: A second delay doubles the percentage
    cites: Operations manual 16.3
    steps:
      - {do: contract, settles: $today, usd: 400000, rate: 5.00, brl: 2000000}
      - do: paid_at_ten_past
      - {do: charge_requested, amount: 10000}
      - send: LDL0014R2
      - {do: contract, settles: $today}
      - do: requests
      - do: results_reported
      - send: LDL0002R1
      - do: dollars_arrive
      - clock: "13:10"
      - send: LDL0004R2
      - do: payout
      - send: LDL0005R1
      - do: session_closes
      - do: market_closes
      - do: no_costs
      - clock: $d2 06:00
      - {expect: LDL0028, to: [alfa, beta, gama, delta]}
      - clock: "07:00"
      - {do: charge_requested, amount: 20000}

  - case: fail-fine-in-dollars
    title: Late dollars are fined at the previous day's average rate, and not at the market's
    cites: Operations manual 16.1.2 and 16.3
    steps:
      - {do: contract, usd: 1000000, rate: 5.02, brl: 5020000, settles: $d1}
      - do: previewed
      - do: requests
      - do: results_reported
      - send: LDL0002R1
      - send: LDL0004R2
      - clock: "13:10"
      - do: dollars_arrive
      - do: payout
      - send: LDL0005R1
      - do: session_closes
      - clock: "18:00"
      - clock: $d2 06:00
      - {expect: LDL0028, to: [alfa, beta, gama, delta]}
      - clock: "07:00"
      - {do: charge_requested, party: beta, amount: 25100}   # 0.5% of 1,000,000 x 5.02

  - case: fail-only-the-notice-is-late
    title: The STR's time of the credit counts, and not when the house hears of it
    cites: Operations manual 16.3
    steps:
      - do: billed
      - do: dollars_arrive
      - clock: "13:10"
      - {send: LDL0004R2, DtHrBC: 2026-10-20T13:04:00}
      - do: payout
      - send: LDL0005R1
      - do: next_morning
      - silence: there is no fine

  - case: fail-a-centavo-short
    title: A bank that is a centavo short gets none of its dollars
    cites: Operations manual 16.1.1 and 17.1.1
    steps:
      - do: billed
      - do: dollars_arrive
      - {send: LDL0004R2, VlrLanc: 5019999.99}
      - clock: "13:05:01"
      - clock: "13:15:01"
      - {expect: BMC0111, TpReqBMC: 1, TaxCamNegcd: 4.99, VlrMN: 4990000}
      - clock: "14:05"
      - expect: LDL0005
      - silence

  - case: fail-reais-repo
    title: Missing reais are raised by a repo, which is undone when the bank pays at 14:30
    cites: Operations manual 16.1.1, 16.3 and 20
    steps:
      - do: reais_missing
      - clock: "14:30"
      - send: LDL0004R2
      # The cost is 0.05% of R$ 4,990,000.
      - {expect: BMC0111, TpReqBMC: 5, TaxCamNegcd: 4.99, VlrMN: 4992495}
      - {do: repo_cost_stated, amount: 2495}
      - do: buyer_is_paid
      - {command: usd_credit, id: (new), amount: $usd, reference: $BMC0111.NumRefSWIFTBMC}
      - {expect: LDL0005, bank: delta, VlrLanc: 4992495, NumCtrlLDLOr: (optional)}
      - send: LDL0005R1
      - do: next_morning
      - {do: charge_requested, amount: 37650}   # 0.75% of R$ 5,020,000

  - case: fail-dollars-repo
    title: Missing dollars are raised by a repo, which is undone when the bank delivers at 14:30
    cites: Operations manual 16.1.2, 16.3 and 20
    steps:
      - do: dollars_missing
      - clock: "14:30"
      - do: dollars_arrive
      # The cost is 0.05% of R$ 5,010,000.
      - {expect: BMC0111, TpReqBMC: 6, TaxCamNegcd: 5.01, VlrMN: 5007495}
      - {do: repo_cost_stated, party: beta, amount: 2505}
      - expect: LDL0005
      - send: LDL0005R1
      - {send: LDL0004R2, bank: delta, NumCtrlLDLOr: $BMC0111.NumCtrlBMC, VlrLanc: 5007495}
      - {expect: usd_payment, to: delta}
      - {expect: BMC0103, to: delta}

  - case: fail-reais-default
    title: A bank that has not paid by 15:30 is in default. The repo becomes a sale, and the fine is 1%
    cites: Operations manual 16.1.1, 16.2.1 and 16.3
    steps:
      - do: reais_missing
      - clock: "15:30:00"
      - silence
      - do: session_closes
      - {expect: BMC0111, TpReqBMC: 7, TaxCamNegcd: 4.99, VlrMN: 4990000}
      - do: market_closes
      - do: no_costs
      - clock: $d1 06:00
      - {expect: LDL0028, to: [alfa, beta, gama, delta]}
      - clock: "07:00"
      - {do: charge_requested, amount: 50200}
      - {do: reject, settles: $d2}
      # The sale fell R$ 30,000 short, which came out of its R$ 30,000,000.
      - {command: close_default, agent: $alfa.ispb}
      - {command: reinstate, agent: $alfa.ispb}
      - send: LDL0014R2
      - {command: withdraw, agent: $alfa.ispb, amount: 29970000.01, outcome: refused}
      - {command: withdraw, agent: $alfa.ispb, amount: 29970000}
      - {expect: LDL0015, VlrLanc: 29970000}

  - case: fail-dollars-default
    title: A bank that never delivers is in default, and a gain on the purchase is its collateral
    cites: Operations manual 16.1.2 and 16.2.2
    steps:
      - do: dollars_missing
      - do: session_closes
      - {expect: BMC0111, TpReqBMC: 7, TaxCamNegcd: 5.01, VlrMN: 5010000}
      - do: market_closes
      - do: no_costs
      - clock: $d1 06:00
      - {expect: LDL0028, to: [alfa, beta, gama, delta]}
      - clock: "07:00"
      # 1% of 1,000,000 x 5.00: with no earlier trades, the market rate stands for the average.
      - {do: charge_requested, party: beta, amount: 50000}
      - send: LDL0014R2
      - {command: close_default, agent: $beta.ispb}
      - {command: reinstate, agent: $beta.ispb}
      - {command: withdraw, agent: $beta.ispb, amount: 40010000.01, outcome: refused}
      - {command: withdraw, agent: $beta.ispb, amount: 40010000}
      - {expect: LDL0015, VlrLanc: 40010000}

  - case: fail-declared-default
    title: A bank known to be unable to pay gets no repo, and the dollars are bought outright
    cites: Operations manual 16.2.2
    steps:
      - do: billed
      - send: LDL0004R2
      - {command: declare_default, agent: $beta.ispb, reason: it cannot pay}
      - {command: quote, correspondent: $delta.ispb, bid: 5.05, ask: 5.08}
      - clock: "13:05:01"
      - {expect: BMC0111, TpReqBMC: 4, TaxCamNegcd: 5.08, VlrMN: 5080000}
      - clock: "14:05"
      - do: buyer_is_paid
      - silence: Beta is not paid

  - case: fail-repo-not-covered
    title: A bank that does not cover the repo by 13:15 is in default, and its dollars are sold outright
    cites: Operations manual 16.1.1 and 16.2
    steps:
      - {do: billed, buyer: gama, party: gama}
      - do: dollars_arrive
      - {command: quote, correspondent: $delta.ispb, bid: 3.00, ask: 5.01}
      - clock: "13:05:01"
      # The cover is the loss of R$ 2,020,000 and the cost of R$ 1,500. Gama has R$ 2,000,000, of which
      # R$ 270,000 is linked: R$ 20,000 at the market rate, and 5% of R$ 5,000,000.
      - {expect: LDL0013, VlrLanc: 291500}
      - {expect: BMC0252, VlrTot: 291500, VlrDifTax: 290000, VlrCstCorresp: 1500, VlrGar: 0}
      - clock: "13:15:01"
      - {expect: BMC0111, TpReqBMC: 3, TaxCamNegcd: 3.00, VlrMN: 3000000}
      - {do: reject, settles: $d2}

  - case: fail-loss-is-shared
    title: A loss beyond the defaulter's own resources falls on the others' quotas, which are called again
    cites: Operations manual 17.2.1; risk manual 8.2
    settings: {collateral: {house_fund_brl: 100000}}
    steps:
      - {do: billed, buyer: gama}
      - do: dollars_arrive
      - {command: declare_default, agent: $gama.ispb, reason: it cannot pay}
      - {command: quote, correspondent: $delta.ispb, bid: 1.67, ask: 5.01}
      - clock: "13:05:01"
      - {expect: BMC0111, TpReqBMC: 3, TaxCamNegcd: 1.67, VlrMN: 1670000}
      - clock: "14:05"
      - expect: LDL0005
      - send: LDL0005R1
      - do: next_morning
      - {do: charge_requested, party: gama, amount: 50200}
      # The loss is R$ 3,350,000. Less Gama's collateral (2,000,000), its quota (500,000) and the house's
      # (100,000), it is a tenth of the other quotas: 1,000,000, 1,500,000 and 5,000,000.
      - {expect: LDL0013, to: alfa, VlrLanc: 100000}
      - {expect: BMC0252, to: alfa, TpDep: F, VlrTot: 100000, VlrGar: 100000}
      - {expect: LDL0013, to: beta, VlrLanc: 150000}
      - {expect: BMC0252, to: beta, TpDep: F, VlrTot: 150000, VlrGar: 150000}
      - {expect: LDL0013, to: delta, VlrLanc: 500000}
      - {expect: BMC0252, to: delta, TpDep: F, VlrTot: 500000, VlrGar: 500000}

  - case: fail-later-dates-stand
    title: A defaulter's trades for later dates stay in the book
    cites: Operations manual 16.2.1
    needs: fresh
    steps:
      - do: contract
      - {command: declare_default, agent: $alfa.ispb, reason: certification}
      - send: BMC0201
      - {expect: BMC0201R1, lines: [{TpDeb_CredMN: D, TpDeb_CredME: C}]}

  - case: fail-cash-call
    title: The recovery plan calls cash in proportion to the quotas, and at most twice each
    cites: Risk manual 8.3
    needs: fresh
    steps:
      - {command: declare_default, agent: $gama.ispb, reason: certification}
      # The others' quotas are R$ 1,000,000, 1,500,000 and 5,000,000, so R$ 15,000,000 is the most.
      - {command: cash_call, amount: 3000000}
      - {do: cash_called, party: alfa, amount: 400000}
      - {do: cash_called, party: beta, amount: 600000}
      - {do: cash_called, party: delta, amount: 2000000}
      - {command: cash_call, amount: 20000000}
      - {do: cash_called, party: alfa, amount: 1600000}
      - {do: cash_called, party: beta, amount: 2400000}
      - {do: cash_called, party: delta, amount: 8000000}
      - {command: cash_call, amount: 1, outcome: refused}

  - case: fail-contracted-too-late
    title: A same-day trade contracted after 13:05 is not billed, and an operator carries it over
    cites: Operations manual 14.1.4 and 14.1.6
    steps:
      - {do: match, settles: $today}
      - do: ask_banks
      - clock: "13:06"
      - do: banks_confirm
      - silence
      - {command: carry_trade, trade: ELE$match, settles_on: $d1}
      - send: BMC0201
      - {expect: BMC0201R1, lines: [{DtLiquid: $d1, TpDeb_CredMN: D, TpDeb_CredME: C}]}
