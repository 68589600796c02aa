# In `billed`, Alfa has bought US$ 1,000,000 from Beta for R$ 5,020,000, to settle today.
cases:
  - case: settle-same-day
    title: A session from its requests to its close. Each stage runs at its time and not before
    cites: Operations manual 14.1 and 15
    steps:
      - do: same_day_trade
      - clock: "10:44:59"
      - silence
      - do: requests
      - do: confirmations
      - do: results_reported
      - send: LDL0002R1
      - do: both_pay
      - clock: "14:04:59"
      - silence: nobody is paid before 14:05
      - do: payout
      - send: LDL0005R1
      - clock: "15:29:59"
      - silence
      - do: session_closes

  - case: settle-from-the-previews
    title: Tomorrow's debts are previewed after the close, and may be paid from the opening
    cites: Operations manual 14.1.1 and 14.1.2
    steps:
      - {do: contract, usd: 1000000, rate: 5.02, brl: 5020000, settles: $d1}
      - do: previewed
      - do: both_pay
      - do: requests
      - do: confirmations
      - do: results_reported
      - send: LDL0002R1
      - do: payout

  - case: settle-netting
    title: Three trades among three banks leave one net result each, in each currency
    cites: Operations manual 13
    steps:
      - set: {settles: $today}
      - {do: contract, buyer: alfa, seller: beta, usd: 3000000, rate: 5.01, brl: 15030000}
      - {do: contract, buyer: beta, seller: gama, usd: 1000000, rate: 5.02, brl: 5020000}
      - {do: contract, buyer: gama, seller: alfa, usd: 500000.55, rate: 4.99, brl: 2495002.74}
      - clock: "10:45"
      - {expect: LDL0001, to: alfa, VlrLanc: 12534997.26, TpDeb_Cred: D}
      - {expect: LDL0001, to: beta, VlrLanc: 10010000.00, TpDeb_Cred: C}
      - {expect: LDL0001, to: gama, VlrLanc: 2524997.26, TpDeb_Cred: C}
      - {expect: BMC0101, to: beta, VlrME: 2000000.00}
      - {expect: BMC0101, to: gama, VlrME: 499999.45}
      - clock: "11:00:01"
      - expect: LDL0002
        lines:
          - {ISPBPart: $alfa.ispb, VlrLanc: 12534997.26, TpDeb_Cred: D}
          - {ISPBPart: $beta.ispb, VlrLanc: 10010000.00, TpDeb_Cred: C}
          - {ISPBPart: $gama.ispb, VlrLanc: 2524997.26, TpDeb_Cred: C}
      - send: LDL0002R1
      - {send: LDL0004R2, bank: alfa, VlrLanc: 12534997.26}
      - {command: usd_credit, id: FW1, agent: $beta.ispb, amount: 2000000.00}
      - {command: usd_credit, id: FW2, agent: $gama.ispb, amount: 499999.45}
      - clock: "14:05"
      - {do: buyer_is_paid, buyer: alfa, usd: 2499999.45}
      - {expect: LDL0005, bank: beta, VlrLanc: 10010000.00}
      - {expect: LDL0005, bank: gama, VlrLanc: 2524997.26}

  - case: settle-flat-in-dollars
    title: A purchase and an equal sale leave only the difference in reais
    cites: Operations manual 13
    steps:
      - do: same_day_trade
      - {do: contract, buyer: beta, seller: alfa, rate: 5.00, brl: 5000000}
      - clock: "10:45"
      - {expect: LDL0001, to: alfa, VlrLanc: 20000, TpDeb_Cred: D}
      - {expect: LDL0001, to: beta, VlrLanc: 20000, TpDeb_Cred: C}
      - silence: no dollars are due

  - case: settle-complementary-request
    title: A trade contracted after the requests gets requests of its own
    cites: Operations manual 12 and 14.1.3
    steps:
      - do: same_day_trade
      - {do: match, usd: 200000, brl: 1004000}
      - do: ask_banks
      - {do: requests, usd: 1000000, brl: 5020000}
      - {do: banks_confirm, usd: 200000, brl: 1004000}
      - {expect: LDL0001, to: buyer, TpInf: C, TpDeb_Cred: D}
      - {expect: LDL0001, to: seller, TpInf: C, TpDeb_Cred: C}
      - {expect: BMC0101, TpInf: C}

  - case: settle-dispute
    title: A dispute is acknowledged, and the house's figure stands
    cites: Operations manual 14.1.3; catalogue, LDL0003
    steps:
      - do: same_day_trade
      - do: requests
      - {send: LDL0003, from: buyer, VlrLanc: 5000000, lines: [{TpConf_Divg: D}]}
      - expect: LDL0003R1
      - do: results_reported

  - case: settle-bad-reais-confirmation
    title: Each fault in an LDL0003 comes back on its own tag
    cites: Catalogue, LDL0003E
    steps:
      - do: same_day_trade
      - do: requests
      - {send: LDL0003, from: beta, as: good}
      - expect: LDL0003R1
      - {send: LDL0003, from: beta, NumCtrlIF: $good.NumCtrlIF}
      - {expect: LDL0003E, error: ELDL1052, on: NumCtrlIF}
      - {send: LDL0003, from: alfa, NumCtrlLDLOr: $good.NumCtrlLDLOr}
      - {expect: LDL0003E, error: ELDL1016, on: NumCtrlLDLOr}
      - {send: LDL0003, from: alfa, VlrLanc: 5020000.01}
      - {expect: LDL0003E, error: ELDL1015, on: VlrLanc}
      - {send: LDL0003, from: alfa, lines: [{VlrResultLiqdNLiqdant: 1, TpConf_Divg: C}]}
      - {expect: LDL0003E, error: ELDL1019, on: VlrLanc}
      - {send: LDL0003, from: alfa, DtLiquid: $d1}
      - {expect: LDL0003E, error: ELDL0021, on: DtLiquid}
      - {send: LDL0003, from: alfa, TpDeb_Cred: X}
      - {expect: LDL0003E, error: ELDL0022, on: TpDeb_Cred}
      - {send: LDL0003, from: alfa, lines: [{TpConf_Divg: X}]}
      - {expect: LDL0003E, error: ELDL1003, on: TpConf_Divg}

  - case: settle-bad-dollar-confirmation
    title: A BMC0102 must quote a BMC0101 of its sender's
    cites: Catalogue, BMC0102E
    steps:
      - do: same_day_trade
      - do: requests
      - {send: BMC0102, NumCtrlBMCOr: UNKNOWN}
      - {expect: BMC0102E, error: EBMC0033, on: NumCtrlBMCOr}
      - {send: BMC0102, from: alfa}
      - {expect: BMC0102E, error: EBMC0034, on: NumCtrlBMCOr}

  - case: settle-confirmation-in-parts
    title: An LDL0003 in two parts is answered once, even if the last part comes first
    cites: Catalogue, Grupo_Seq
    steps:
      - do: same_day_trade
      - do: requests
      - send: LDL0003
        from: alfa
        Grupo_Seq: [{NumSeq: 2, IndrCont: N}]
        lines: [{IdentdPartCamr: 2, VlrResultLiqdNLiqdant: 20000, TpConf_Divg: C}]
      - silence
      - resend: LDL0003
        Grupo_Seq: [{NumSeq: 1, IndrCont: S}]
        lines: [{IdentdPartCamr: 1, VlrResultLiqdNLiqdant: 5000000, TpConf_Divg: C}]
      - expect: LDL0003R1

  - case: settle-report-refused
    title: An LDL0002 goes again until it is answered, and its refusal stops no payment
    cites: Catalogue, LDL0002E
    steps:
      - do: same_day_trade
      - do: requests
      - do: results_reported
      - clock: +2m
      - expect_again: LDL0002
      - {send: LDL0002E, error: ELDL0012, on: DtMovto}
      - do: both_pay
      - do: payout

  - case: settle-in-instalments
    title: A debt may be paid in parts, the last of them at 13:05 exactly
    cites: Operations manual 14.1.4 and 15.1
    steps:
      - do: billed
      - do: dollars_arrive
      - {send: LDL0004R2, VlrLanc: 5000000}
      - send: LDL0026
      - expect: LDL0026R1
        TpInf: D
        lines: [{VlrResultLiqdNLiqdant: 5020000, TpDeb_CredNLiqdant: D, VlrRemnstNLiqdant: 20000, TpDeb_CredRemnst: D}]
      - clock: "13:05:00"
      - {send: LDL0004R2, VlrLanc: 20000}
      - do: payout
      - send: LDL0005R1
      - do: next_morning
      - silence: there is no fine

  - case: settle-payment-counts-once
    title: A payment told twice is neither counted twice nor returned
    cites: Catalogue, NUOp and NumCtrlSTR
    steps:
      - do: billed
      - send: LDL0004R2
      - resend: LDL0004R2
      - {resend: LDL0004R2, NUOp: (new)}
      - {command: usd_credit, id: FW1, agent: $beta.ispb, amount: $usd}
      - {command: usd_credit, id: FW1, agent: $beta.ispb, amount: $usd, outcome: duplicate}
      - do: payout

  - case: settle-excess-reais
    title: A centavo too many goes back
    cites: Operations manual 15.1; catalogue, LDL0006
    steps:
      - do: billed
      - {send: LDL0004R2, VlrLanc: 5020000.01}
      - {expect: LDL0006, VlrLanc: 0.01}
      - {send: LDL0006R1, SitLancSTR: 4}   # Settled by schedule.
      - do: dollars_arrive
      - do: payout

  - case: settle-excess-dollars
    title: Dollars beyond the debt go back to the correspondent
    cites: Operations manual 15.2
    steps:
      - do: billed
      - {command: usd_credit, id: FW1, agent: $beta.ispb, amount: 1000100}
      - {expect: usd_return, amount: 100, credit: FW1}

  - case: settle-stray-payment
    title: A payment that answers no request goes back, and a refused return can be sent again
    cites: Catalogue, LDL0006 and LDL0006E
    needs: fresh
    steps:
      - {send: LDL0004R2, NumCtrlLDLOr: UNKNOWN}
      - expect: LDL0006
      - {send: LDL0006E, error: ELDL0300, on: DtMovto}
      - silence
      - {command: pay, transfer: $LDL0006.NumCtrlIF_LDL}
      - expect: LDL0006

  - case: settle-from-collateral
    title: A bank pays its debit out of the cash that it has deposited
    cites: Catalogue, BMC0253
    steps:
      - do: billed
      - do: dollars_arrive
      - {send: BMC0253, lines: [{CodMoedaSldDevdr: 790, CodMoeda: 790, VlrTot: 5020000.01}]}
      - expect: BMC0253R1
        lines: [{CodMoedaSldDevdr: 790, CodMoeda: 790, VlrTot: 5020000.01, SitReqBMC: 2, MotvSitBMC: (any)}]
      - {send: BMC0253, lines: [{CodMoedaSldDevdr: 790, CodMoeda: 790, VlrTot: 5020000}]}
      - expect: BMC0253R1
        lines: [{CodMoedaSldDevdr: 790, CodMoeda: 790, VlrTot: 5020000, SitReqBMC: 1, NumCtrlBMC: (new)}]
      - do: payout
      - {command: withdraw, agent: $alfa.ispb, amount: 24980000.01, outcome: refused}

  - case: settle-frees-collateral
    title: Collateral is free once its obligation is met
    cites: Operations manual 17.2
    steps:
      - do: billed
      - {command: withdraw, agent: $alfa.ispb, amount: 30000000, outcome: refused}
      - do: both_pay
      - do: payout
      - {command: withdraw, agent: $alfa.ispb, amount: 30000000}
      - {expect: LDL0015, VlrLanc: 30000000}

  - case: settle-costs
    title: The day's costs are stated at the close and billed next morning, apart from any net result
    cites: Operations manual 14.1.3 and 20
    settings: {settlement: {fee: 0.00001, unconfirmed_fee_brl: 150}}
    steps:
      - do: same_day_trade
      - do: requests
      - {send: LDL0003, from: alfa}
      - expect: LDL0003R1
      - do: results_reported
      - send: LDL0002R1
      - do: both_pay
      - do: payout
      - send: LDL0005R1
      - do: session_closes
      - do: market_closes
      # 0.001% of R$ 5,020,000. Beta also had to be confirmed by telephone.
      - {expect: BMC0112, to: alfa, VlrTotCstBMC: 50.20, lines: [{IdentcCstBMC: 1, VlrCstBMC: 50.20}]}
      - expect: BMC0112
        to: beta
        VlrTotCstBMC: 200.20
        lines: [{IdentcCstBMC: 1, VlrCstBMC: 50.20}, {IdentcCstBMC: 2, VlrCstBMC: 150}]
      - clock: $d1 06:00
      - {expect: LDL0028, to: [alfa, beta, gama, delta]}
      - clock: "07:00"
      - {do: charge_requested, party: alfa, amount: 50.20}
      - {do: charge_requested, party: beta, amount: 200.20}

  - case: settle-rescheduled
    title: The payout window is put back an hour, and every bank is told
    cites: Operations manual 14.2 and 18.1
    steps:
      - do: billed
      - do: both_pay
      - {command: reschedule, stage: payout, at: "15:05"}
      - expect: LDL0024
        to: [alfa, beta, gama, delta]
        lines:
          - {CodGrdLDL: BMC02, DtHrAbert: 2026-10-20T15:05:00, DtHrFcht: 2026-10-20T16:30:00, TpHrio: E}
      - clock: "15:04:59"
      - silence
      - clock: "15:05"
      - do: buyer_is_paid
      - expect: LDL0005

  - case: settle-extraordinary-holiday
    title: A lost day moves each open date by one, so that no two fall together
    cites: Operations manual 18.2 and 19.2
    starts: 2026-10-20 09:00
    steps:
      - {do: contract, settles: 2026-10-21}
      - {do: contract, settles: 2026-10-22, usd: 20000, brl: 100250}
      - {command: postpone, settles_on: 2026-10-21, reason: a holiday was decreed}
      - expect: LDL0024
        to: [alfa, beta, gama, delta]
        DtRef: 2026-10-22
        lines:
          - {CodGrdLDL: BMC01, DtHrAbert: 2026-10-22T06:00:00, DtHrFcht: 2026-10-22T13:05:00, TpHrio: E}
          - {CodGrdLDL: BMC02, DtHrAbert: 2026-10-22T14:05:00, DtHrFcht: 2026-10-22T15:30:00, TpHrio: E}
      - expect: LDL0024
        to: [alfa, beta, gama, delta]
        DtRef: 2026-10-23
        lines:
          - {CodGrdLDL: BMC01, DtHrAbert: 2026-10-23T06:00:00, DtHrFcht: 2026-10-23T13:05:00, TpHrio: E}
          - {CodGrdLDL: BMC02, DtHrAbert: 2026-10-23T14:05:00, DtHrFcht: 2026-10-23T15:30:00, TpHrio: E}
      - send: BMC0201
      - expect: BMC0201R1
        lines:
          - {DtLiquid: 2026-10-22, VlrME: 10000, VlrMN: 50125, TpDeb_CredMN: D, TpDeb_CredME: C}
          - {DtLiquid: 2026-10-23, VlrME: 20000, VlrMN: 100250, TpDeb_CredMN: D, TpDeb_CredME: C}
