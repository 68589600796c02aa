# A bank's collateral messages, and notices that a house sends only if configured to. All optional.
tests: bank

values:
  collateral_query: LDL1012

flows:
  offers_reais:
    - ask: Offer R$$ $amount as collateral, by LDL1002.
      action: deposit
      asset: BRL
      amount: $amount
    - {expect: LDL1002, TpReq: (any),
         lines: [{TpTitlar: (any), CodTitlar: (any), Grupo_LDL1002_Otr: [{IdentdOtrAtv: (any), Vlr: $amount}]}]}

  offers_bonds:
    - ask: Offer 100 bonds with Selic code 100000 as collateral, and deliver them once accepted.
      action: deposit
      asset: 100000
      amount: 100
    - {expect: LDL1002, TpReq: (any), TpAtv: 3,
         lines: [{TpTitlar: (any), CodTitlar: (any), DtVenc: (optional), Grupo_LDL1002_SEL: [{QtdTit: 100}]}]}
    - send: LDL1002R1
      lines: [{VlrActo: 76000, QtdActo: 100, NumCtrlReqIF: $request.NumCtrlReqIF, NumCtrlActeLDL: (new)}]
    - expect: LDL1003
      TpReq: (any)
      lines: [{Grupo_LDL1003_SEL: [{NumOpSEL: (optional), CtCed: (any), CtCes: (any), PU: (optional), ChASEL: (optional)}]}]

  asks_to_withdraw:
    - ask: Ask to withdraw R$$ $amount of collateral, by LDL1006.
      action: withdraw
      asset: BRL
      amount: $amount
    - {expect: LDL1006, TpReq: (any),
         lines: [{TpTitlar: (any), CodTitlar: (any), Grupo_LDL1006_Otr: [{IdentdOtrAtv: (any), Vlr: $amount, VlrMin: (optional)}]}]}

  asks_about_collateral:
    - ask: Send today's $collateral_query, about bonds where it needs a kind of asset.
      action: query
      message: $collateral_query
      date: $today

cases:
  - case: bank-offers-reais
    title: The bank pays for an accepted offer only when asked, and quotes both of its numbers
    cites: Catalogue, LDL1002 and LDL0014
    feature: collateral-messages
    steps:
      - {do: offers_reais, amount: 250000.01}
      - send: LDL1002R1
      - silence
      - send: LDL0013
        lines: [{NumCtrlActeLDLOr: $LDL1002R1.NumCtrlActeLDL, NumCtrlReqIFOr: $LDL1002.NumCtrlReqIF}]
      - {send: BMC0252, at_once: yes}
      - expect: LDL0014
        lines: [{NumCtrlActeLDLOr: $LDL1002R1.NumCtrlActeLDL, NumCtrlReqIFOr: $LDL1002.NumCtrlReqIF}]
      - send: LDL0014R1
      - {send: LDL1027, NumCtrlIFOr: $LDL1002.NumCtrlIF}
      - do: offers_reais
      - {send: LDL1002E, error: ELDL1020, on: ISPBIF}

  - case: bank-delivers-bonds
    title: The bank delivers accepted bonds under the offer's numbers, once
    cites: Catalogue, LDL1003
    feature: collateral-messages
    steps:
      - do: offers_bonds
      - send: LDL1003R1
      - resend: LDL1002R1
      - {send: LDL1027, NumCtrlIFOr: $LDL1003.NumCtrlIF}
      - do: offers_bonds
      - {send: LDL1003E, error: ELDL1040, on: NumCtrlActeLDLOr}

  - case: bank-withdraws-by-message
    title: The bank asks to withdraw, and takes a grant, a denial and an E form
    cites: Catalogue, LDL1006 and LDL0015
    feature: collateral-messages
    steps:
      - {do: asks_to_withdraw, amount: 40000.00}
      - send: LDL1006R1
        lines: [{NumCtrlReqIF: $request.NumCtrlReqIF, SitRetir: 3, Grupo_LDL1006R1_Otr: [{Vlr: $amount}]}]
      - send: LDL0015R2
        lines: [{TpMovtc: 2, NumCtrlActeLDLOr: $LDL1006R1.NumCtrlActeLDL, NumCtrlReqIFOr: $LDL1006.NumCtrlReqIF}]
      - do: asks_to_withdraw
      - send: LDL1006R1
      - do: asks_to_withdraw
      - {send: LDL1006E, error: ELDL1026, on: FinlddCob}

  - case: bank-follows-an-offset
    title: The bank's LDL1006 quotes the BMC0253R1's number, with purpose 12
    cites: Catalogue, BMC0253 and LDL1006
    feature: collateral-messages
    steps:
      - do: asks_to_use_collateral
      - send: BMC0253R1
        lines: [{CodMoedaSldDevdr: 790, CodMoeda: 790, VlrTot: $brl, SitReqBMC: 1, NumCtrlBMC: (new)}]
      - {expect: LDL1006, TpReq: (any), NumCtrlLDLOr: $BMC0253R1.NumCtrlBMC, optional: yes, as: followed,
         lines: [{TpTitlar: (any), CodTitlar: (any), FinlddCob: 12, Grupo_LDL1006_Otr: [{IdentdOtrAtv: (any), Vlr: $brl, VlrMin: (optional)}]}]}
      - ask: Send the LDL1006 for operation $BMC0253R1.NumCtrlBMC.
        action: withdraw
        asset: BRL
        amount: $brl
        pays: $BMC0253R1.NumCtrlBMC
        unless: followed
      - {expect: LDL1006, TpReq: (any), NumCtrlLDLOr: $BMC0253R1.NumCtrlBMC, unless: followed,
         lines: [{TpTitlar: (any), CodTitlar: (any), FinlddCob: 12, Grupo_LDL1006_Otr: [{IdentdOtrAtv: (any), Vlr: $brl, VlrMin: (optional)}]}]}
      - send: LDL1006R1
        lines: [{NumCtrlReqIF: $request.NumCtrlReqIF, SitRetir: 1, Grupo_LDL1006R1_Otr: [{Vlr: $brl}]}]

  - case: bank-asks-about-collateral
    title: The bank asks for its holdings, the accepted assets and prices, and takes refusals
    cites: Catalogue, LDL1012, LDL1013 and LDL1015
    feature: collateral-messages
    steps:
      - {do: asks_about_collateral, collateral_query: LDL1012}
      - {expect: LDL1012, TpTitlar: (any), CodTitlar: (any)}
      - {send: LDL1012R1, VlrTot: 76000, lines: [{TpAtv: 3, Grupo_LDL1012R1_SEL: [{QtdTit: 100}]}]}
      - do: asks_about_collateral
      - {expect: LDL1012, TpTitlar: (any), CodTitlar: (any)}
      - {send: LDL1012E, error: ELDL1024, on: CodTitlar}
      - {do: asks_about_collateral, collateral_query: LDL1013}
      - expect: LDL1013
      - {send: LDL1013R1, lines: [{Grupo_LDL1013R1_PrecoPrz: [{PUColat: 760}], Grupo_LDL1013R1_SEL: [{}]}]}
      - do: asks_about_collateral
      - expect: LDL1013
      - {send: LDL1013E, error: ELDL1027, on: TpAtv}
      - {do: asks_about_collateral, collateral_query: LDL1015}
      - expect: LDL1015
      - send: LDL1015R1
        lines: [{Grupo_LDL1015R1_PrecoPrz: [{PURef: 800, DtHrCot: $now, TpPrecoRef: R}], Grupo_LDL1015R1_SEL: [{}]}]
      - do: asks_about_collateral
      - expect: LDL1015
      - {send: LDL1015E, error: ELDL1002, on: DtCot}

  - case: bank-called-by-notice
    title: A call that comes as both LDL0013 and LDL1001 is paid once
    cites: Catalogue, LDL1001 and LDL1026
    feature: collateral-messages
    steps:
      - {do: called, amount: 90000.00}
      - send: LDL1001
      - send: LDL0014R1
      - send: LDL1026
      - silence

  - case: bank-takes-other-notices
    title: The bank takes an interruption, its end and a report of investments, and answers none
    cites: Catalogue, LDL0030, LDL0031 and BMC0251
    feature: house-notices
    steps:
      - {send: LDL0030, to: alfa}
      - {send: LDL0031, to: alfa}
      - {send: BMC0251, from: house, to: alfa,
         lines: [{VlrInvestd: 1000000, TaxAnoInvestmto: 3.65, VlrJuros: 100, NomBcoCorrespBMC: Banco Delta}]}
      - silence

  - case: bank-asks-for-contracts
    title: The bank asks Banco Central for the day's contracts
    cites: Catalogue, CAM0056
    feature: contract-queries
    steps:
      - {ask: Ask Banco Central for today's contracts., action: query, message: CAM0056, date: $today}
      - {expect: CAM0056, from: alfa}
      - {send: CAM0056R1, lines: [{}]}
      - {ask: Ask for them again., action: query, message: CAM0056, date: $today}
      - {expect: CAM0056, from: alfa}
      - {send: CAM0056E, error: ECAM0300, on: DtMovto}
