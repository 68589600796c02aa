# A bank's back office: its trades, and the network. Alfa is the bank under test, and we play Banco Central and the house.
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
    - {send: CAM0007R2, NUOp: (new), at_once: yes}
    - {send: CAM0008R2, to: alfa, TpPosComprd_Vendd: C, at_once: yes}
    - {send: BMC0005, to: alfa, TpOpCAM: C, at_once: yes}
    - silence: notices are not answered

  bought:
    - do: asked_to_buy
    - {send: CAM0006R1, at_once: yes}
    - do: purchase_contracted

  sale_confirmed:
    - {send: CAM0006R2, NUOp: (new)}
    - expect: CAM0007
    - {send: CAM0007R1, at_once: yes}

  sold:
    - do: asked_to_sell
    - do: sale_confirmed
    - {send: CAM0008R2, to: alfa, TpPosComprd_Vendd: V, at_once: yes}
    - {send: BMC0005, to: alfa, TpOpCAM: V, at_once: yes}

  purchase_rejected:
    - do: asked_to_buy
    - {send: CAM0006R1, at_once: yes}
    - {send: CAM0007R2, NUOp: (new), at_once: yes}
    - {send: CAM0008R2, to: alfa, IndrActe: N, VlrPosMoeda: 0, TpPosComprd_Vendd: C,
       NumSeqEvtCAMContr: (absent), NumSeqEvtCAMLiquid: (absent), at_once: yes}

  # After a wrong CAM0006R2. The right one leaves no sale behind for a later case to match.
  not_confirmed:
    - silence: the registration is not what was agreed
    - {send: CAM0055, to: alfa, RegOpCaml: $other_number}
    - do: sale_confirmed

  # A bank that has stopped is silent too.
  still_answers:
    - {send: GEN0001, from: house, to: alfa}
    - expect: GEN0001R1

  may_complain:
    - {expect: GEN0004, from: alfa, to: house, ErroGEN: (any), optional: yes}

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

  - case: bank-checks-the-amount
    title: The bank does not confirm ten times the amount that it agreed
    cites: Operations manual 10.1, steps 1 and 3
    steps:
      - do: asked_to_sell
      - {send: CAM0006R2, RegOpCaml: $other_number, VlrME: 100000.00, VlrMN: 501250.00}
      - do: not_confirmed

  - case: bank-checks-the-reais
    title: The bank does not confirm the agreed dollars and rate for other reais
    cites: Operations manual 10.1, steps 1 and 3
    steps:
      - do: asked_to_sell
      - {send: CAM0006R2, RegOpCaml: $other_number, VlrMN: 50025.00}
      - do: not_confirmed

  - case: bank-checks-the-date
    title: The bank does not confirm a registration for another date
    cites: Operations manual 10.1, steps 1 and 3
    steps:
      - do: asked_to_sell
      - {send: CAM0006R2, RegOpCaml: $other_number, DtEntrMN: $d1, DtEntrME: $d1, DtLiquid: $d1}
      - do: not_confirmed

  - case: bank-checks-the-buyer
    title: The bank does not confirm the agreed terms to another buyer
    cites: Operations manual 10.1, steps 1 and 3
    steps:
      - do: asked_to_sell
      - {send: CAM0006R2, RegOpCaml: $other_number, CNPJIFCompdor: 99999999000191}
      - do: not_confirmed

  - case: bank-checks-the-currency
    title: The bank does not confirm the agreed figures in another currency
    cites: Operations manual 10.1, steps 1 and 3
    steps:
      - do: asked_to_sell
      - {send: CAM0006R2, RegOpCaml: $other_number, CodMoedaISO: EUR}
      - do: not_confirmed

  - case: bank-checks-the-house
    title: The bank does not confirm a trade that would clear at another house
    cites: Operations manual 10.1, steps 1 and 3
    steps:
      - do: asked_to_sell
      - {send: CAM0006R2, RegOpCaml: $other_number, CNPJCamr: 99999999000191}
      - do: not_confirmed

  - case: bank-sells-once
    title: One sale confirms one registration, although the buyer made two
    cites: Operations manual 10.1, step 3
    steps:
      - do: asked_to_sell
      - do: sale_confirmed
      - {send: CAM0006R2, RegOpCaml: $other_number}
      - silence
      - {send: CAM0055, to: alfa, RegOpCaml: $other_number}

  - case: bank-sells-late
    title: A registration that comes before the sale is booked waits for it
    cites: Operations manual 10.1, steps 1 and 3
    steps:
      - set: {buyer: beta, seller: alfa, usd: 7000.00, brl: 35087.50}
      - send: CAM0006R2
      - silence: no such sale is booked
      - do: asked_to_sell
      - {expect: CAM0007, RegOpCaml: $CAM0006R2.RegOpCaml}
      - send: CAM0007R1

  - case: bank-confirms-a-reactivated-sale
    title: A sale whose registration expired is confirmed once the buyer reactivates it
    cites: Catalogue, CAM0055, CAM0005R2 and ECAM0904
    feature: reactivation
    steps:
      - set: {buyer: beta, seller: alfa, usd: 8000.00, brl: 40100.00}
      - send: CAM0006R2
      - {send: CAM0055, to: alfa}
      - do: asked_to_sell
      - {expect: CAM0007, RegOpCaml: $CAM0006R2.RegOpCaml, optional: yes, as: too_late}
      - {send: CAM0007E, error: ECAM0904, on: RegOpCaml, if: too_late}
      - {send: CAM0005R2, RegOpCaml: $CAM0006R2.RegOpCaml}
      - {expect: CAM0007, RegOpCaml: $CAM0006R2.RegOpCaml}
      - send: CAM0007R1

  - case: bank-takes-a-refused-sale
    title: A confirmation that came too late is not sent again
    cites: Catalogue, CAM0007E and ECAM0904
    steps:
      - {do: asked_to_sell, usd: 6000.00, brl: 30075.00}
      - send: CAM0006R2
      - expect: CAM0007
      - {send: CAM0007E, error: ECAM0904, on: RegOpCaml}
      - do: still_answers

  - case: bank-takes-a-rejection
    title: A trade that the house rejects is not registered again
    cites: Operations manual 10 and 10.1, step 5
    steps:
      - do: purchase_rejected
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
    feature: reactivation
    steps:
      - do: asked_to_buy
      - send: CAM0006R1
      - {send: CAM0055, to: alfa}
      - {ask: "The purchase $number has expired. Reactivate it.", action: reactivate, number: $number}
      - expect: CAM0005
      - send: CAM0005R1
      - do: purchase_contracted

  - case: bank-takes-a-refused-reactivation
    title: A purchase that cannot be reactivated is not registered afresh
    cites: Catalogue, CAM0005E and ECAM0641
    feature: reactivation
    steps:
      - do: asked_to_buy
      - send: CAM0006R1
      - {send: CAM0055, to: alfa}
      - {ask: "The purchase $number has expired. Reactivate it.", action: reactivate, number: $number}
      - expect: CAM0005
      - {send: CAM0005E, error: ECAM0641, on: RegOpCaml}
      - do: still_answers

  - case: bank-confirms-a-match
    title: The bank confirms an electronic purchase and an electronic sale on the house's terms
    cites: Operations manual 9.1, steps 5 to 8
    feature: electronic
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
    feature: electronic
    steps:
      - ask: Confirm each electronic trade that the house sends.
      - {send: BMC0015, to: alfa, TpOpCAM: C, ChACAM: (new), DtHrBCOr: $now}
      - {expect: CAM0054, from: alfa, TpOpCAM: C, ChACAM: $BMC0015.ChACAM}
      - {send: CAM0054R1, IndrConfcCtrapart: N}
      - {send: CAM0055, to: alfa, ChACAM: $BMC0015.ChACAM}
      - {send: BMC0015, to: alfa, TpOpCAM: C, ChACAM: (new), DtHrBCOr: $now}
      - {expect: CAM0054, from: alfa, TpOpCAM: C, ChACAM: $BMC0015.ChACAM}
      - {send: CAM0054R1, RegOpCaml: (new), IndrConfcCtrapart: S}

  - case: bank-confirms-a-match-once
    title: A match with optional tags is confirmed, and only once if it comes twice
    cites: Operations manual 9.1, step 6; catalogue, NUOp
    feature: electronic
    steps:
      - ask: Confirm each electronic trade that the house sends.
      - {send: BMC0015, to: alfa, TpOpCAM: C, ChACAM: (new), DtHrBCOr: $now, IdentdPartExecr: 1002}
      - {expect: CAM0054, from: alfa, TpOpCAM: C, ChACAM: $BMC0015.ChACAM}
      - {send: CAM0054R1, IndrConfcCtrapart: N}
      - resend: BMC0015
      - {resend: CAM0054R1, IndrConfcCtrapart: S}
      - silence

  - case: bank-takes-a-refused-match
    title: A match that expired before the bank confirmed it is left for the house to try again
    cites: Operations manual 9.1.1; catalogue, CAM0054E
    feature: electronic
    steps:
      - ask: Confirm each electronic trade that the house sends.
      - {send: BMC0015, to: alfa, TpOpCAM: V, ChACAM: (new), DtHrBCOr: $now}
      - {expect: CAM0054, from: alfa, TpOpCAM: V, ChACAM: $BMC0015.ChACAM}
      - {send: CAM0054E, error: ECAM0904, on: ChACAM}
      - do: still_answers

  - case: bank-refuses-anothers-match
    title: A request to confirm that names another bank goes back as its E form
    cites: Catalogue, BMC0015E and EBMC0003
    feature: electronic
    steps:
      - {send: BMC0015, to: alfa, ISPBIF: $beta.ispb, TpOpCAM: C, ChACAM: (new), DtHrBCOr: $now}
      - {expect: BMC0015E, error: EBMC0003 (or) EBMC0004, on: ISPBIF}

  - case: bank-takes-notices
    title: The opening, the close and a statement of costs get no answer and no payment
    cites: Operations manual 14.1.1 and 20
    steps:
      - {send: LDL0028, to: alfa}
      - {send: BMC0112, to: alfa, VlrTotCstBMC: 50.20, lines: [{IdentcCstBMC: 1, VlrCstBMC: 50.20}]}
      - {send: BMC0004, to: alfa}
      - {send: LDL0029, to: alfa}
      - silence
      - do: still_answers

  - case: bank-reads-any-valid-message
    title: A byte order mark, a user's text and one NUOp in two domains are all valid
    cites: Catalogue, encoding, USERMSG and NUOp
    steps:
      - {send: GEN0001, from: house, to: alfa, encoding: utf-16-be-bom}
      - expect: GEN0001R1
      - {send: GEN0001, from: bc, to: alfa, USERMSG: Teste de linha}
      - expect: GEN0001R1
      - {send: GEN0001, from: bc, to: alfa, DomSist: MES01, NUOp: $GEN0001.NUOp}
      - expect: GEN0001R1

  - case: bank-reports-bad-messages
    title: The bank reports what it cannot read, and carries on
    cites: Catalogue, GEN0004, EGEN0001 and EGEN0043
    steps:
      - {send: LDL0028, to: alfa, replace: </DOC>, by: ""}
      - {expect: GEN0004, from: alfa, to: house, ErroGEN: EGEN0001}
      - {send: CAM0007R2, to: alfa, RegOpCaml: (absent)}
      - {expect: GEN0004, from: alfa, to: bc, ErroGEN: EGEN0043 (or) EGEN0017 (or) EGEN0022}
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
      - do: still_answers
