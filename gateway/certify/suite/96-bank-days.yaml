# A bank's settlement. Every request follows from trades that the bank made in the same case, and
# every case ends with them settled, so the next one can run on the same date and the same book.
tests: bank

values:
  side: D         # Of the bank's true result in reais, which is $brl.
  asked_side: D   # Of a wrong request, which is for $amount.
  may_pay: $brl   # What a debtor may pay while it disputes.
  at_six: T06:00:00
  at_seven: T07:00:00
  at_midnight: T23:59:00

flows:
  day_opens:
    - set: {settles: $today}
    - ask: A new test day starts. The bank has nothing left to settle on $today.
      action: new_day
    - {send: LDL0028, to: alfa}

  # The R1 goes at once, for a bank may wait for it before it pays.
  confirms:
    - {expect: LDL0003, from: alfa, or: [{lines: []}]}
    - {send: LDL0003R1, at_once: yes}

  debit_requested:
    - ask: Check today's request in reais against the bank's trades. Confirm and pay it if it is right.
    - {send: LDL0001, to: alfa, TpDeb_Cred: D}
    - do: confirms

  pays:
    - {expect: LDL0004, from: alfa}
    - {send: LDL0004R1, at_once: yes}

  dollars_received:
    - {send: BMC0103, to: alfa, NumRefSWIFTBMC: (new), CodSWIFTIF: BANKUS33, NumCtBcoCorrespIF: 1000001}

  dollars_requested:
    - {send: BMC0101, to: alfa, CodSWIFTBcoCorrespBMC: HOUSUS33, NumCtBcoCorrespBMC: 9000001}

  acknowledges:
    - {expect: BMC0102, from: alfa}
    - {send: BMC0102R1, at_once: yes}

  settles_as_buyer:
    - do: debit_requested
    - do: pays
    - do: dollars_received

  credit_confirmed:
    - ask: Check today's requests against the bank's trades. Confirm those that are right.
    - {send: LDL0001, to: alfa, TpDeb_Cred: C}
    - do: confirms

  reais_received:
    - {send: LDL0005R2, to: alfa, NumCtrlLDLOr: $LDL0001.NumCtrlLDL}

  settles_as_seller:
    - do: credit_confirmed
    - do: dollars_requested
    - do: acknowledges
    - do: reais_received

  # A dispute is a line marked D, with either figure; or no line, and the amount that is accepted.
  disputes:
    - ask: Check today's request in reais against the bank's trades. Confirm and pay it if it is right.
    - {send: LDL0001, to: alfa, VlrLanc: $amount, TpDeb_Cred: $asked_side, as: wrong}
    - expect: LDL0003
      from: alfa
      VlrLanc: $brl (or) $amount (or) 0
      TpDeb_Cred: (any)
      lines: [{TpConf_Divg: D}]
      or: [{lines: [], VlrLanc: $brl, TpDeb_Cred: $side}, {lines: [], VlrLanc: 0}]
    - {send: LDL0003R1, at_once: yes}

  # A debtor may pay what it does not dispute, or wait for the right request. It pays once.
  debit_corrected:
    - {expect: LDL0004, from: alfa, VlrLanc: $may_pay, optional: yes, as: paid}
    - {send: LDL0004R1, if: paid}
    - {send: LDL0001, to: alfa, TpDeb_Cred: D}
    - do: confirms
    - {expect: LDL0004, from: alfa, unless: paid, or: [{NumCtrlLDLOr: $wrong.NumCtrlLDL}]}
    - {send: LDL0004R1, unless: paid}
    - do: dollars_received

  # Whatever it says of a request, short of paying it.
  may_answer:
    - {expect: LDL0003, from: alfa, DtLiquid: (any), VlrLanc: (any), TpDeb_Cred: (any),
       lines: [{TpConf_Divg: (any)}], or: [{lines: []}], optional: yes, as: answered}
    - {send: LDL0003R1, if: answered, at_once: yes}

cases:
  - case: bank-pays-reais
    title: The bank confirms its debit and pays it to the centavo, quoting the request
    cites: Operations manual 14.1.3 and 15.1
    steps:
      - do: day_opens
      # 2,500,747.58 x 5.0125 = 12,534,997.24475
      - {do: bought, usd: 2500747.58, brl: 12534997.24}
      - do: settles_as_buyer

  - case: bank-pays-once
    title: Neither a repeated request nor a pending payment makes the bank pay again
    cites: Operations manual 15.1; catalogue, NUOp and SitLancLDL
    steps:
      - do: day_opens
      - do: bought
      - do: debit_requested
      - expect: LDL0004
      - {send: LDL0004R1, SitLancLDL: 17}
      - resend: LDL0001
      - silence
      - {resend: LDL0004R1, SitLancLDL: 1}
      - {resend: LDL0001, NUOp: (new)}
      - do: may_answer
      - do: may_complain
      - do: dollars_received

  - case: bank-as-seller-settles
    title: A creditor in reais confirms and pays none, and acknowledges its debit in dollars once
    cites: Operations manual 14.1.3, 15.2 and 15.3
    steps:
      - do: day_opens
      - do: sold
      - do: settles_as_seller
      - resend: BMC0101
      - resend: LDL0005R2
      - silence

  - case: bank-does-not-pay-a-preview
    title: An advance notice of a later day's debit is not paid
    cites: Operations manual 14.1.1 and 14.1.2
    steps:
      - {do: bought, settles: $d1}
      - {send: LDL0001, to: alfa, TpInf: P, TpDeb_Cred: D}
      - do: may_answer
      - {send: LDL0001, to: alfa, TpInf: P, TpDeb_Cred: D, DtLiquid: $d3}
      - do: may_answer
      - {send: BMC0101, to: alfa, TpInf: P, CodSWIFTBcoCorrespBMC: HOUSUS33, NumCtBcoCorrespBMC: 9000001}
      - {expect: BMC0102, from: alfa, optional: yes, as: acknowledged}
      - {send: BMC0102R1, if: acknowledged}
      - do: still_answers

  # The manual lets a debtor pay on the morning's notice.
  - case: bank-pays-notice-or-request
    title: The day's notice and its final request are one debt, which is paid once
    cites: Operations manual 14.1.2 and 15.1
    steps:
      - do: day_opens
      - do: bought
      - {send: LDL0001, to: alfa, TpInf: P, TpDeb_Cred: D}
      - do: may_answer
      - {expect: LDL0004, optional: yes, as: early}
      - {send: LDL0004R1, if: early}
      - do: debit_requested
      - {expect: LDL0004, unless: early}
      - {send: LDL0004R1, unless: early}
      - do: dollars_received

  - case: bank-pays-a-complement
    title: A purchase contracted after the final request is confirmed and paid on its own request
    cites: Operations manual 14.1.3; catalogue, TpInf
    steps:
      - do: day_opens
      - do: bought
      - {do: asked_to_buy, usd: 2000.00, brl: 10025.00}
      - send: CAM0006R1
      - {do: debit_requested, brl: 50125.00}
      - do: pays
      - do: purchase_contracted
      - set: {brl: 10025.00}
      - {send: LDL0001, to: alfa, TpInf: C, TpDeb_Cred: D}
      - do: confirms
      - do: pays
      - {do: dollars_received, usd: 12000.00}

  - case: bank-acknowledges-a-complement
    title: A sale contracted after the final request brings more dollars to acknowledge
    cites: Operations manual 14.1.3; catalogue, TpInf
    steps:
      - do: day_opens
      - do: sold
      - {do: asked_to_sell, usd: 2000.00, brl: 10025.00}
      - do: sale_confirmed
      - {do: credit_confirmed, usd: 10000.00, brl: 50125.00}
      - do: dollars_requested
      - do: acknowledges
      - set: {usd: 2000.00, brl: 10025.00}
      - {send: CAM0008R2, to: alfa, TpPosComprd_Vendd: V}
      - {send: BMC0005, to: alfa, TpOpCAM: V}
      - {send: LDL0001, to: alfa, TpInf: C, TpDeb_Cred: C}
      - do: confirms
      - {send: BMC0101, to: alfa, TpInf: C, CodSWIFTBcoCorrespBMC: HOUSUS33, NumCtBcoCorrespBMC: 9000001}
      - do: acknowledges
      - {do: reais_received, brl: 60150.00}

  - case: bank-day-nets
    title: Purchases and sales net, without what was rejected, expired or is for another date
    cites: Operations manual 13 and 14.1
    steps:
      - do: day_opens
      - {do: bought, usd: 100000.00, rate: 5.0125, brl: 501250.00}
      - resend: BMC0005
      - {do: sold, usd: 40000.00, rate: 5.0201, brl: 200804.00}
      # Its contract overtakes its number.
      - {do: asked_to_buy, usd: 1234.56, rate: 5.0138, brl: 6189.84}
      - do: purchase_contracted
      - send: CAM0006R1
      - {do: purchase_rejected, usd: 3000.00, rate: 5.00, brl: 15000.00}
      - {do: asked_to_buy, usd: 5000.00, brl: 25000.00}
      - send: CAM0006R1
      - {send: CAM0055, to: alfa}
      - {do: bought, usd: 9000.00, brl: 45000.00, settles: $d2}
      # 501,250.00 - 200,804.00 + 6,189.84, for 100,000 - 40,000 + 1,234.56.
      - {do: settles_as_buyer, usd: 61234.56, brl: 306635.84, settles: $today}
      - {send: LDL0029, to: alfa}

  - case: bank-day-with-matches
    title: Electronic trades net with the others, and one that was tried twice counts once
    cites: Operations manual 9.1.1, 13 and 14.1
    feature: electronic
    steps:
      - do: day_opens
      - do: bought
      - ask: Confirm each electronic trade that the house sends.
      - set: {usd: 30000.00, rate: 5.02, brl: 150600.00, number: (new)}
      - {send: BMC0015, to: alfa, TpOpCAM: V, ChACAM: (new), DtHrBCOr: $now}
      - {expect: CAM0054, from: alfa, TpOpCAM: V, ChACAM: $BMC0015.ChACAM}
      - {send: CAM0054R1, IndrConfcCtrapart: N}
      - {send: CAM0055, to: alfa, ChACAM: $BMC0015.ChACAM}
      - set: {number: (new)}
      - {send: BMC0015, to: alfa, TpOpCAM: V, ChACAM: (new), DtHrBCOr: $now}
      - {expect: CAM0054, from: alfa, TpOpCAM: V, ChACAM: $BMC0015.ChACAM}
      - {send: CAM0054R1, IndrConfcCtrapart: S}
      - {send: BMC0005, to: alfa, TpOpCAM: V, ChACAM: $BMC0015.ChACAM}
      # 150,600.00 - 50,125.00, for 30,000 - 10,000.
      - {do: settles_as_seller, usd: 20000.00, brl: 100475.00}

  - case: bank-day-owes-both
    title: A bank that bought dear and sold cheap owes reais and dollars, and meets both
    cites: Operations manual 13, 15.1 and 15.2
    steps:
      - do: day_opens
      - {do: bought, usd: 10000.00, rate: 5.05, brl: 50500.00}
      - {do: sold, usd: 10050.00, rate: 5.00, brl: 50250.00}
      - {do: debit_requested, usd: 50.00, brl: 250.00}
      - do: pays
      - do: dollars_requested
      - do: acknowledges

  - case: bank-day-nets-to-zero
    title: A result of zero is not paid
    cites: Catalogue, LDL0003
    steps:
      - do: day_opens
      - do: bought
      - do: sold
      - {send: LDL0001, to: alfa, VlrLanc: 0, TpDeb_Cred: D}
      - {expect: LDL0003, from: alfa, TpDeb_Cred: (any), or: [{lines: []}], optional: yes, as: answered}
      - {send: LDL0003R1, if: answered}
      - do: still_answers

  - case: bank-disputes-a-debit
    title: A request that includes a rejected purchase is disputed, and only the true debit is paid
    cites: Operations manual 14.1.3; catalogue, LDL0003
    steps:
      - do: day_opens
      - {do: purchase_rejected, usd: 90000.00, brl: 451125.00}
      - {do: bought, usd: 10000.00, brl: 50125.00}
      - {do: disputes, amount: 501250.00}
      - do: debit_corrected

  # The house's figure stands, so a bank may rather pay the centavo than be late.
  - case: bank-disputes-a-centavo
    title: A request for one centavo too much is disputed
    cites: Operations manual 14.1.3; catalogue, LDL0003
    steps:
      - do: day_opens
      - do: bought
      - {do: disputes, amount: 50125.01}
      - {do: debit_corrected, may_pay: $brl (or) $amount}

  - case: bank-disputes-a-credit
    title: A credit that leaves out one of two sales is disputed
    cites: Operations manual 14.1.3; catalogue, LDL0003
    steps:
      - do: day_opens
      - do: sold
      - {do: sold, usd: 2000.00, brl: 10025.00}
      - {do: disputes, usd: 12000.00, brl: 60150.00, side: C, amount: 50125.00, asked_side: C}
      - do: settles_as_seller

  - case: bank-disputes-the-side
    title: A creditor that is asked to pay its own credit disputes it, and pays nothing
    cites: Operations manual 14.1.3; catalogue, LDL0003
    steps:
      - do: day_opens
      - do: sold
      - {do: disputes, side: C, amount: $brl}
      - do: settles_as_seller

  - case: bank-checks-its-dollars
    title: A request for ten times the dollars that the bank sold is not acknowledged
    cites: Operations manual 14.1.3 and 15.2
    steps:
      - do: day_opens
      - do: sold
      - do: credit_confirmed
      - {do: dollars_requested, usd: 100000.00}
      - silence: BMC0102 has no way to dispute
      - {do: dollars_requested, usd: 10000.00}
      - do: acknowledges
      - do: reais_received

  - case: bank-takes-refused-confirmations
    title: Confirmations that the house refuses may be sent again, and move no money
    cites: Catalogue, LDL0003E and BMC0102E
    steps:
      - do: day_opens
      - do: sold
      - ask: Check today's requests against the bank's trades. Confirm those that are right.
      - {send: LDL0001, to: alfa, TpDeb_Cred: C}
      - {expect: LDL0003, from: alfa, or: [{lines: []}]}
      - {send: LDL0003E, error: ELDL1052, on: NumCtrlIF}
      - do: may_answer
      - do: dollars_requested
      - {expect: BMC0102, from: alfa}
      - {send: BMC0102E, error: EBMC0032, on: DtMovto}
      - {expect: BMC0102, from: alfa, optional: yes, as: acknowledged}
      - {send: BMC0102R1, if: acknowledged}
      - do: reais_received
      - do: still_answers

  - case: bank-pays-only-its-own
    title: The right amount is not paid on a request to another bank, or for a day long past
    cites: Operations manual 14.1.3 and 15.1
    steps:
      - do: day_opens
      - do: bought
      - {send: LDL0001, to: alfa, TpDeb_Cred: D, ISPBIF: $beta.ispb, lines: [{CNPJNLiqdant: $beta.cnpj}]}
      - do: may_answer
      - do: may_complain
      - {send: LDL0001, to: alfa, TpDeb_Cred: D, DtLiquid: 2020-10-20, DtMovto: 2020-10-20}
      - do: may_answer
      - do: may_complain
      - do: settles_as_buyer

  - case: bank-follows-the-timetable
    title: Longer hours today, and shorter ones on another day, get no answer and stop no payment
    cites: Operations manual 14.2; catalogue, LDL0024 and TpHrio
    steps:
      - do: day_opens
      - do: bought
      - send: LDL0024
        to: alfa
        lines: [{CodGrdLDL: BMC01, DtHrAbert: $today$at_six, DtHrFcht: $today$at_midnight, TpHrio: E}]
      - send: LDL0024
        to: alfa
        DtRef: $d3
        lines: [{CodGrdLDL: BMC01, DtHrAbert: $d3$at_six, DtHrFcht: $d3$at_seven, TpHrio: E}]
      - silence
      - do: settles_as_buyer
