# Money that a bank pays or gets outside its net result, and payments that go wrong.
tests: bank

flows:
  called:
    - ask: Deposit the R$$ $amount that the house calls for.
    - send: LDL0013
    - {send: BMC0252, at_once: yes}
    - expect: LDL0014

  asks_to_use_collateral:
    - do: day_opens
    - do: bought
    - ask: Ask to pay today's debit of R$$ $brl from the bank's cash collateral.
      action: pay_from_collateral
      brl: $brl
      settles_on: $settles
    - {expect: BMC0253, lines: [{CodMoedaSldDevdr: 790, CodMoeda: 790, VlrTot: $brl}]}

  pays_again:
    - {expect: LDL0004, optional: yes, as: retried}
    - ask: If the bank's system shows request $LDL0001.NumCtrlLDL as unpaid, pay it again.
      action: pay_again
      request: $LDL0001.NumCtrlLDL
      unless: retried
    - {expect: LDL0004, unless: retried}
    - send: LDL0004R1

  returns_a_credit:
    - set: {brl: 777.77}
    - {send: LDL0005R2, to: alfa}
    - {expect: LDL0006, from: alfa, ISPBIF_LDLDebtd: $alfa.ispb, ISPBIF_LDLCredtd: $house.ispb,
       NumCtrlSTROr: $LDL0005R2.NumCtrlSTR, optional: yes, as: returned,
       or: [{lines: [{TpPgtoLDL: (optional), TpMovtc: (optional), NumPgtoLDL: (optional)}]}]}
    - ask: The credit $LDL0005R2.NumCtrlSTR, of R$$ $brl, is not the bank's. Return it to the house.
      action: return
      transfer: $LDL0005R2.NumCtrlSTR
      unless: returned
    - {expect: LDL0006, from: alfa, ISPBIF_LDLDebtd: $alfa.ispb, ISPBIF_LDLCredtd: $house.ispb,
       NumCtrlSTROr: $LDL0005R2.NumCtrlSTR, unless: returned,
       or: [{lines: [{TpPgtoLDL: (optional), TpMovtc: (optional), NumPgtoLDL: (optional)}]}]}

  asked_to_cover:
    - ask: As the house's correspondent, accept its trade of US$$ $usd at $rate, and pay any reais.
      action: cover
      usd: $usd
      rate: $rate

cases:
  - case: bank-deposits
    title: The bank meets a call for collateral, quoting the request
    cites: Operations manual 11.4 and 17.2
    steps:
      - {do: called, amount: 800000.01}
      - send: LDL0014R1

  - case: bank-deposits-once
    title: Neither a repeated call nor a pending deposit makes the bank deposit again
    cites: Operations manual 17.2; catalogue, NUOp and SitLancLDL
    steps:
      - {do: called, amount: 70000.00}
      - {send: LDL0014R1, SitLancLDL: 17}
      - resend: LDL0013
      - silence
      - {resend: LDL0014R1, SitLancLDL: 1}
      - {resend: LDL0013, NUOp: (new)}
      - do: may_complain

  - case: bank-meets-each-call
    title: Two calls for the same amount are two debts, even if the breakdown comes first
    cites: Operations manual 17.2 and 20; catalogue, BMC0252
    steps:
      - {do: called, amount: 2495.00}
      - send: LDL0014R1
      - ask: Pay the R$$ $amount of costs that the house asks for.
      - {send: BMC0252, NumCtrlBMC: (new), TpDep: C, VlrGar: 0, VlrCstCamr: $amount}
      - {send: LDL0013, NumCtrlLDL: $BMC0252.NumCtrlBMC}
      - expect: LDL0014
      - send: LDL0014R1

  - case: bank-deposits-only-its-own
    title: A call that names another bank or another house is not paid
    cites: Operations manual 17.2
    steps:
      - set: {amount: 61000.00}
      - {send: LDL0013, ISPBIF: $beta.ispb, lines: [{CNPJNLiqdant: $beta.cnpj}]}
      - do: may_complain
      - {send: LDL0013, ISPBLDL: 99999999}
      - do: may_complain
      - do: still_answers

  - case: bank-checks-the-sender
    title: A call is not paid unless the house sent it to this bank and, with security on, signed it
    cites: Operations manual 6.2 a; catalogue, EGEN0005, EGEN0006, EGEN0009 and EGEN9911
    steps:
      - set: {amount: 62000.00}
      - {send: LDL0013, via: bc}
      - {expect: GEN0004, from: alfa, to: bc, ErroGEN: (any), optional: yes}
      - do: may_complain
      - {send: LDL0013, from: bc}
      - {expect: GEN0004, from: alfa, to: bc, ErroGEN: (any), optional: yes}
      - {send: LDL0013, IdentdDestinatario: $beta.ispb}
      - do: may_complain
      - {send: LDL0013, damage: C15, if: security}
      - {expect: GEN0004, from: alfa, to: house, ErroGEN: (any), if: security}
      - {send: LDL0013, signer: bc, if: security}
      - {expect: GEN0004, from: alfa, to: house, ErroGEN: (any), if: security}
      - {send: LDL0013, damage: unsealed, if: security}
      - {expect: GEN0004, from: alfa, to: house, ErroGEN: (any), if: security}
      - do: still_answers

  - case: bank-takes-payouts
    title: Released collateral and a returned payment are neither answered nor paid back
    cites: Operations manual 17.2; catalogue, LDL0015R2 and LDL0006R2
    steps:
      - {do: called, amount: 63000.00}
      - send: LDL0014R1
      - ask: The house returns R$$ 1000.00 of that deposit, and releases the rest. Keep both.
      - {send: LDL0006R2, to: alfa, ISPBIF_LDLDebtd: $house.ispb, VlrLanc: 1000.00,
         NumCtrlSTROr: $LDL0014R1.NumCtrlSTR}
      - silence
      - {send: LDL0015R2, VlrLanc: 62000.00}
      - silence
      - do: still_answers

  # The cases from here on give a robot further instructions.

  - case: bank-pays-again-after-a-rejection
    title: A payment that was pending and then rejected is made again, under a new NUOp
    cites: Operations manual 15.1; catalogue, NUOp and SitLancLDL
    feature: retries
    steps:
      - do: day_opens
      - do: bought
      - do: debit_requested
      - expect: LDL0004
      - {send: LDL0004R1, SitLancLDL: 17}
      - {resend: LDL0004R1, SitLancLDL: 5}
      - do: pays_again
      - do: dollars_received

  - case: bank-pays-again-after-an-error
    title: A payment or a deposit that came back as its E form is still owed
    cites: Catalogue, LDL0004E, LDL0014E and ELDL1052
    feature: retries
    steps:
      - do: day_opens
      - do: bought
      - do: debit_requested
      - expect: LDL0004
      - {send: LDL0004E, error: ELDL1052, on: NumCtrlIF}
      - do: pays_again
      - do: dollars_received
      - {do: called, amount: 65000.00}
      - {send: LDL0014E, error: ELDL1052, on: NumCtrlIF}
      - {expect: LDL0014, optional: yes, as: retried}
      - ask: If the bank's system shows request $LDL0013.NumCtrlLDL as unpaid, pay it again.
        action: pay_again
        request: $LDL0013.NumCtrlLDL
        unless: retried
      - {expect: LDL0014, unless: retried}
      - send: LDL0014R1

  - case: bank-takes-a-refused-return
    title: A return that the STR refuses is not sent another way
    cites: Catalogue, LDL0006E
    feature: returns
    steps:
      - do: returns_a_credit
      - {send: LDL0006E, error: ELDL1016, on: NumCtrlSTROr}
      - do: still_answers

  - case: bank-returns-a-credit
    title: A credit that is not the bank's goes back whole and once, quoting its STR number
    cites: Catalogue, LDL0006
    feature: returns
    steps:
      - do: returns_a_credit
      - send: LDL0006R1
      - resend: LDL0005R2
      - silence

  - case: bank-pays-from-collateral
    title: A debit that was paid from collateral is confirmed, and not paid again
    cites: Catalogue, BMC0253
    feature: collateral-payments
    steps:
      - do: asks_to_use_collateral
      - {send: BMC0253R1, lines: [{CodMoedaSldDevdr: 790, CodMoeda: 790, VlrTot: $brl, SitReqBMC: 1, NumCtrlBMC: (new)}]}
      - ask: Confirm today's request in reais, and pay whatever is still owed.
      - {send: LDL0001, to: alfa, TpDeb_Cred: D}
      - do: confirms
      - silence
      - do: dollars_received

  - case: bank-pays-when-collateral-is-refused
    title: A debit is paid in full if the house refuses to take it from collateral
    cites: Catalogue, BMC0253
    feature: collateral-payments
    steps:
      - do: asks_to_use_collateral
      - {send: BMC0253R1, lines: [{CodMoedaSldDevdr: 790, CodMoeda: 790, VlrTot: $brl, SitReqBMC: 2}]}
      - do: settles_as_buyer
      - do: asks_to_use_collateral
      - {send: BMC0253E, error: EBMC0005, on: ISPBIF}
      - do: settles_as_buyer

  - case: bank-covers-a-failure
    title: A correspondent pays once for dollars that the house sells, and nothing when it buys
    cites: Operations manual 16.1.1 and 16.1.2
    feature: correspondent
    steps:
      - {do: asked_to_cover, rate: 4.99, brl: 49900.00, settles: $today}
      - {send: BMC0111, to: alfa, TpReqBMC: 1, TaxCamNegcd: $rate, CodSWIFTBcoCorrespBMC: HOUSUS33, NumCtBcoCorrespBMC: 9000001}
      - {expect: LDL0004, NumCtrlLDLOr: $BMC0111.NumCtrlBMC}
      - send: LDL0004R1
      - resend: BMC0111
      - {do: asked_to_cover, rate: 5.01, brl: 50100.00}
      - {send: BMC0111, to: alfa, TpReqBMC: 2, TaxCamNegcd: $rate, CodSWIFTBcoCorrespBMC: HOUSUS33, NumCtBcoCorrespBMC: 9000001}
      - silence
