# A bank's back office. Alfa is the bank under test, and we play Banco Central and the house.
tests: bank

flows:
  asked_to_buy:
    - set: {buyer: alfa, seller: beta, number: (new)}
    - ask: Register a purchase of US$$ $usd from $seller.name (CNPJ $seller.cnpj) at $rate, to settle on $settles.
      action: buy
      seller: $seller.cnpj
      usd: $usd
      rate: $rate
      settles_on: $settles
    - expect: CAM0006

  asked_to_sell:
    - set: {buyer: beta, seller: alfa, number: (new)}
    - ask: >-
        Book a sale of US$$ $usd to $buyer.name (CNPJ $buyer.cnpj) at $rate, to settle on $settles,
        and confirm the registration that has those terms.
      action: sell
      buyer: $buyer.cnpj
      usd: $usd
      rate: $rate
      settles_on: $settles

  purchase_contracted:
    - send: CAM0007R2
    - {send: CAM0008R2, to: alfa, TpPosComprd_Vendd: C}
    - {send: BMC0005, to: alfa, TpOpCAM: C}
    - silence: notices are not answered

  asked_to_settle:
    - set: {settles: $today}
    - ask: Confirm and pay a net debit of R$$ $brl for today.
    - {send: LDL0001, to: alfa, TpDeb_Cred: D}
    - {expect: LDL0003, from: alfa}
    - expect: LDL0004

cases:
  - case: bank-echo
    title: The bank answers an echo from the house and from Banco Central, in UTF-16BE
    cites: Operations manual 6.2 a; catalogue, GEN0001
    steps:
      - {send: GEN0001, from: house, to: alfa, MsgECO: "Câmbio <pronto> & ação"}
      - expect: GEN0001R1
      - {send: GEN0001, from: bc, to: alfa, DomSist: MES01}
      - expect: GEN0001R1

  - case: bank-buys
    title: The bank registers a purchase, and takes the notices of its contract
    cites: Operations manual 10.1, steps 2 and 7
    steps:
      - do: asked_to_buy
      - send: CAM0006R1
      - do: purchase_contracted

  - case: bank-numbers-each-request
    title: Two equal purchases have their own NUOps and control numbers, and their reais are rounded
    cites: Catalogue, NUOp, ECAM0126 and ECAM0515
    steps:
      # 1,234.56 x 5.0138 = 6,189.836928
      - {do: asked_to_buy, usd: 1234.56, rate: 5.0138, brl: 6189.84}
      - send: CAM0006R1
      - do: purchase_contracted
      - do: asked_to_buy
      - send: CAM0006R1
      - do: purchase_contracted

  - case: bank-sells
    title: The bank confirms a sale that it agreed, and only once
    cites: Operations manual 10.1, step 3; catalogue, NUOp
    steps:
      - do: asked_to_sell
      - send: CAM0006R2
      - expect: CAM0007
      - send: CAM0007R1
      - resend: CAM0006R2
      - {send: CAM0008R2, to: alfa, TpPosComprd_Vendd: V}
      - {send: BMC0005, to: alfa, TpOpCAM: V}
      - silence

  - case: bank-checks-the-terms
    title: The bank does not confirm a registration at another rate than it agreed
    cites: Operations manual 10.1, steps 1 and 3
    steps:
      - do: asked_to_sell
      - {send: CAM0006R2, RegOpCaml: $other_number, TaxCam: 5.0025, VlrMN: 50025}
      - silence
      - send: CAM0006R2
      - expect: CAM0007
      - send: CAM0007R1

  - case: bank-takes-a-rejection
    title: A trade that the house rejects is not registered again
    cites: Operations manual 10 and 10.1, step 5
    steps:
      - do: asked_to_buy
      - send: CAM0006R1
      - send: CAM0007R2
      - {send: CAM0008R2, to: alfa, IndrActe: N, VlrPosMoeda: 0, TpPosComprd_Vendd: C,
         NumSeqEvtCAMContr: (absent), NumSeqEvtCAMLiquid: (absent)}
      - silence

  - case: bank-takes-any-order
    title: The notice of a contract may overtake the trade's number
    cites: Operations manual 10.1, steps 2 to 7
    steps:
      - do: asked_to_buy
      - do: purchase_contracted
      - send: CAM0006R1
      - silence

  - case: bank-reactivates
    title: The bank reactivates an expired purchase by its number
    cites: Catalogue, CAM0055 and CAM0005
    steps:
      - do: asked_to_buy
      - send: CAM0006R1
      - {send: CAM0055, to: alfa}
      - {ask: "The purchase $number has expired. Reactivate it.", action: reactivate, number: $number}
      - expect: CAM0005
      - send: CAM0005R1
      - do: purchase_contracted

  - case: bank-confirms-a-match
    title: The bank confirms an electronic purchase and an electronic sale on the house's terms
    cites: Operations manual 9.1, steps 5 to 8
    steps:
      - ask: Confirm each electronic trade that the house sends.
      - {send: BMC0015, to: alfa, TpOpCAM: C, ChACAM: (new), DtHrBCOr: $now}
      - {expect: CAM0054, from: alfa, TpOpCAM: C, ChACAM: $BMC0015.ChACAM}
      - {send: CAM0054R1, IndrConfcCtrapart: N}
      - {send: BMC0005, to: alfa, TpOpCAM: C, ChACAM: $BMC0015.ChACAM}
      - set: {usd: 250000.50, rate: 4.98, brl: 1245002.49, settles: $d1, number: (new)}
      - {send: BMC0015, to: alfa, TpOpCAM: V, ChACAM: (new), DtHrBCOr: $now}
      - {expect: CAM0054, from: alfa, TpOpCAM: V, ChACAM: $BMC0015.ChACAM}
      - {send: CAM0054R1, IndrConfcCtrapart: S}

  - case: bank-confirms-a-retry
    title: After a time-out the bank confirms the same trade again, under its new ChACAM
    cites: Operations manual 9.1.1
    steps:
      - ask: Confirm each electronic trade that the house sends.
      - {send: BMC0015, to: alfa, TpOpCAM: C, ChACAM: (new), DtHrBCOr: $now}
      - {expect: CAM0054, from: alfa, TpOpCAM: C, ChACAM: $BMC0015.ChACAM}
      - {send: CAM0054R1, IndrConfcCtrapart: N}
      - {send: CAM0055, to: alfa, ChACAM: $BMC0015.ChACAM}
      - {send: BMC0015, to: alfa, TpOpCAM: C, ChACAM: (new), DtHrBCOr: $now}
      - {expect: CAM0054, from: alfa, TpOpCAM: C, ChACAM: $BMC0015.ChACAM}
      - {send: CAM0054R1, RegOpCaml: (new), IndrConfcCtrapart: S}

  - case: bank-refuses-anothers-match
    title: A request to confirm that names another bank goes back as its E form
    cites: Catalogue, BMC0015E and EBMC0003
    steps:
      - {send: BMC0015, to: alfa, ISPBIF: $beta.ispb, TpOpCAM: C, ChACAM: (new), DtHrBCOr: $now}
      - {expect: BMC0015E, error: EBMC0003, on: ISPBIF}

  - case: bank-pays-reais
    title: The bank confirms its debit and pays it to the centavo, quoting the request
    cites: Operations manual 14.1.3 and 15.1
    steps:
      - {do: asked_to_settle, brl: 12534997.26}
      - send: LDL0003R1
      - send: LDL0004R1

  - case: bank-pays-once
    title: Neither a repeated request nor a pending payment makes the bank pay again
    cites: Operations manual 15.1; catalogue, NUOp and SitLancLDL
    steps:
      - do: asked_to_settle
      - send: LDL0003R1
      - {send: LDL0004R1, SitLancLDL: 17}
      - resend: LDL0001
      - silence
      - {resend: LDL0004R1, SitLancLDL: 1}
      - silence

  - case: bank-as-seller-settles
    title: A creditor in reais confirms and pays none, and acknowledges its debit in dollars
    cites: Operations manual 14.1.3, 15.2 and 15.3
    steps:
      - set: {seller: alfa, settles: $today}
      - ask: Confirm a net credit of R$$ $brl and a debit of US$$ $usd for today.
      - {send: LDL0001, to: alfa, TpDeb_Cred: C}
      - {expect: LDL0003, from: alfa}
      - send: LDL0003R1
      - {send: BMC0101, CodSWIFTBcoCorrespBMC: HOUSUS33, NumCtBcoCorrespBMC: 9000001}
      - expect: BMC0102
      - send: BMC0102R1
      - send: LDL0005R2
      - silence

  - case: bank-deposits
    title: The bank meets a call for collateral, quoting the request
    cites: Operations manual 11.4 and 17.2
    steps:
      - set: {amount: 800000.01}
      - ask: Deposit the R$$ $amount that the house calls for.
      - send: LDL0013
      - expect: LDL0014
      - send: BMC0252
      - send: LDL0014R1

  - case: bank-takes-notices
    title: The opening, the close and a statement of costs get no answer and no payment
    cites: Operations manual 14.1.1 and 20
    steps:
      - {send: LDL0028, to: alfa}
      - {send: BMC0112, to: alfa, VlrTotCstBMC: 50.20, lines: [{IdentcCstBMC: 1, VlrCstBMC: 50.20}]}
      - {send: BMC0004, to: alfa}
      - {send: LDL0029, to: alfa}
      - silence

  - case: bank-reports-bad-messages
    title: The bank reports what it cannot read, and carries on
    cites: Catalogue, GEN0004, EGEN0001 and EGEN0043
    steps:
      - {send: LDL0028, to: alfa, replace: </DOC>, by: ""}
      - {expect: GEN0004, from: alfa, to: house, ErroGEN: EGEN0001}
      - {send: CAM0007R2, to: alfa, RegOpCaml: (absent)}
      - {expect: GEN0004, from: alfa, to: bc, ErroGEN: EGEN0043}
      - {send: GEN0001, from: house, to: alfa}
      - expect: GEN0001R1

  - case: bank-never-answers-an-error
    title: An E form or a GEN0004, even a faulty one, gets no answer
    cites: Catalogue, GEN0004
    steps:
      - do: asked_to_buy
      - {send: CAM0006E, error: ECAM0300, on: DtMovto}
      - {send: GEN0004, from: bc, to: alfa, DomSist: MES01, ErroGEN: EGEN0050}
      - {send: GEN0004, from: bc, to: alfa, DomSist: MES01, ErroGEN: EGEN0050, DtHrPart: never}
      - silence
