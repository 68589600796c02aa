# Collateral by message. TpAtv, FinlddCob (but for 12) and the statuses are the defaults of [codes].
tags:
  CNPJEntRespons: $bank.cnpj
  CNPJEntRespons1_2: $bank.cnpj
  TpTitlar: AGT
  CodTitlar: $bank.ispb
  FinlddCob: 1
  TpAtv: 1
  TpReq: 1
  TpOtrAtv: 1
  IdentdOtrAtv: BRL
  IdentdTitSEL: 100000
  NumCtrlReqIF: (new)
  NumCtrlActeLDL: (new)
  NumCtrlReqIFOr: $LDL1002.NumCtrlReqIF
  NumCtrlActeLDLOr: $LDL1002R1.NumCtrlActeLDL
  SitActe: 1
  CtCed: 1
  CtCes: 2
  IndrPrzLiquid: 0
  DtCot: $today
  TpRet: M

messages:
  LDL1001: {from: house, to: party, VlrTotCobrir: $amount, lines: [{VlrCobrir: $amount}]}
  LDL1026: {from: house, to: party, NumCtrlLDLOr: $LDL1001.NumCtrlLDL}
  LDL1027: {from: house, to: party, SitMovtcAtv: 1}
  LDL1002: {from: party, to: house, lines: [{Grupo_LDL1002_Otr: [{Vlr: $amount}]}]}
  LDL1002R1: {NumCtrlIF: $request.NumCtrlIF,
              lines: [{VlrActo: $amount, NumCtrlReqIF: $request.NumCtrlReqIF, NumCtrlActeLDL: (new)}]}
  LDL1003: {from: party, to: house, TpAtv: 3, lines: [{Grupo_LDL1003_SEL: [{}]}]}
  LDL1003R1: {TpAtv: 3, lines: [{VlrActo: 0, SitDep: 3}]}
  LDL1006: {from: party, to: house, lines: [{Grupo_LDL1006_Otr: [{Vlr: $amount}]}]}
  LDL1006R1: {TpAtv: $request.TpAtv, lines: [{NumCtrlReqIF: $request.NumCtrlReqIF, SitRetir: 2}]}
  LDL1012: {from: party, to: house}
  LDL1013: {from: party, to: house, TpAtv: 3}
  LDL1013R1: {TpAtv: 3, DtHrLDL: $now}
  LDL1015: {from: party, to: house}
  LDL1015R1: {TpAtv: 3}
  LDL0030: {from: house}
  LDL0031: {from: house}

flows:
  reais_offer_accepted:
    - send: LDL1002
    - expect: LDL1002R1
    - expect: LDL0013
      lines: [{NumCtrlActeLDLOr: $LDL1002R1.NumCtrlActeLDL, NumCtrlReqIFOr: $LDL1002.NumCtrlReqIF}]
    - expect: BMC0252

  reais_withdrawn:
    - send: LDL1006
    - expect: LDL1006R1
      lines: [{NumCtrlReqIF: $request.NumCtrlReqIF, SitRetir: 3, Grupo_LDL1006R1_Otr: [{Vlr: $amount}]}]
    - expect: LDL0015
      lines: [{TpMovtc: 2, NumCtrlActeLDLOr: (any), NumCtrlReqIFOr: $LDL1006.NumCtrlReqIF}]

  debit_offset:
    - do: billed
    - do: dollars_arrive
    - set: {amount: 5020000}
    - {send: BMC0253, lines: [{CodMoedaSldDevdr: 790, CodMoeda: 790, VlrTot: $amount}]}
    - expect: BMC0253R1
      lines: [{CodMoedaSldDevdr: 790, CodMoeda: 790, VlrTot: $amount, SitReqBMC: 1, NumCtrlBMC: (new)}]
    - send: LDL1006
      NumCtrlLDLOr: $BMC0253R1.NumCtrlBMC
      lines: [{FinlddCob: 12, Grupo_LDL1006_Otr: [{Vlr: $amount}]}]
    - expect: LDL1006R1
      lines: [{NumCtrlReqIF: $request.NumCtrlReqIF, SitRetir: 1, Grupo_LDL1006R1_Otr: [{Vlr: $amount}]}]
    - send: LDL1006
      NumCtrlLDLOr: $BMC0253R1.NumCtrlBMC
      lines: [{FinlddCob: 12, Grupo_LDL1006_Otr: [{Vlr: $amount}]}]
    - {expect: LDL1006E, error: ELDL1053, on: NumCtrlLDLOr}
    - do: payout
    - {command: withdraw, agent: $alfa.ispb, amount: 24980000.01, outcome: refused}
    - {command: withdraw, agent: $alfa.ispb, amount: 24980000}
    - {expect: LDL0015, VlrLanc: 24980000}

cases:
  - case: collateral-message-reais
    title: Offered reais count only once the STR reports them, and can then be withdrawn
    cites: Catalogue, LDL1002, LDL0013, LDL1006 and LDL0015
    needs: fresh
    steps:
      - set: {party: gama, amount: 500000}
      - do: reais_offer_accepted
      - {send: LDL1006, lines: [{Grupo_LDL1006_Otr: [{Vlr: 2500000}]}]}
      - expect: LDL1006R1
      - send: LDL0014R2
      - {do: reais_withdrawn, amount: 2500000}
      - send: LDL0015R1
      - resend: LDL1006
      - expect_again: LDL1006R1
      - {resend: LDL1006, NUOp: (new)}
      - {expect: LDL1006E, error: ELDL1053, on: NumCtrlReqIF}

  - case: collateral-message-dollars
    title: An offer of dollars gets the SWIFT details, and LDL1027 follows the correspondent's report
    cites: Catalogue, LDL1002 and LDL1027
    needs: fresh
    settings: {messages: {collateral_notices: true}}
    steps:
      - {send: LDL1002, TpAtv: 2, lines: [{Grupo_LDL1002_ME: [{}]}]}
      - expect: LDL1002R1
        lines:
          - VlrActo: 50000
            NumCtrlReqIF: $request.NumCtrlReqIF
            NumCtrlActeLDL: (new)
            Grupo_LDL1002R1_ME: [{CodSWIFTBcoCorresp: $house.bic, NumRefSWIFT: (new), CtCorrespCamr: $house.account}]
      - {command: usd_credit, id: (new), amount: $usd, reference: $LDL1002R1.NumRefSWIFT}
      - {expect: LDL1027, NumCtrlIFOr: $LDL1002.NumCtrlIF}
      - {send: LDL1006, TpAtv: 2, lines: [{Grupo_LDL1006_ME: [{}]}]}
      - expect: LDL1006R1
        lines: [{NumCtrlReqIF: $request.NumCtrlReqIF, SitRetir: 1, Grupo_LDL1006R1_ME: [{}]}]
      - {expect: usd_payment, to: alfa}

  - case: collateral-message-bonds
    title: Delivered bonds count only once Selic's report is in, after their haircut
    cites: Catalogue, LDL1003, LDL1012, LDL1013 and LDL1015
    needs: fresh
    settings:
      messages: {collateral_notices: true}
      collateral: {bonds: [{code: LTN29, selic_code: 100000, price_brl: 800, haircut: 0.05}]}
    steps:
      - send: LDL1013
      - {expect: LDL1013R1, lines: [{Grupo_LDL1013R1_PrecoPrz: [{PUColat: 760}], Grupo_LDL1013R1_SEL: [{}]}]}
      - send: LDL1015
      - expect: LDL1015R1
        lines: [{Grupo_LDL1015R1_PrecoPrz: [{PURef: 800, DtHrCot: $now, TpPrecoRef: R}], Grupo_LDL1015R1_SEL: [{}]}]
      - {send: LDL1002, TpAtv: 3, lines: [{Grupo_LDL1002_SEL: [{QtdTit: 100}]}]}
      - expect: LDL1002R1
        lines: [{VlrActo: 76000, QtdActo: 100, NumCtrlReqIF: $request.NumCtrlReqIF, NumCtrlActeLDL: (new)}]
      - send: LDL1003
      - expect: LDL1003R1
      - {send: LDL1012, TpAtv: 3}
      - {expect: LDL1012R1, VlrTot: 30000000, VlrTotUtz: 0}
      - {command: deposit_bond, agent: $alfa.ispb, bond: LTN29, quantity: 100}
      - {expect: LDL1027, NumCtrlIFOr: $LDL1003.NumCtrlIF}
      - {send: LDL1012, TpAtv: 3}
      - {expect: LDL1012R1, VlrTot: 30076000, VlrTotUtz: 0,
         lines: [{TpAtv: 3, VlrAtv: 76000, PUAtv: 760, Grupo_LDL1012R1_SEL: [{QtdTit: 100}]}]}
      - {send: LDL1006, TpAtv: 3, lines: [{Grupo_LDL1006_SEL: [{QtdTit: 150, QtdMinTit: 1}]}]}
      - expect: LDL1006R1
        lines: [{NumCtrlReqIF: $request.NumCtrlReqIF, SitRetir: 1, Grupo_LDL1006R1_SEL: [{QtdTit: 100}]}]

  - case: collateral-message-call
    title: A call is stated in LDL1001, and LDL1026 follows the deposit that meets it
    cites: Catalogue, LDL1001 and LDL1026
    needs: fresh
    settings: {messages: {collateral_notices: true}}
    steps:
      # US$ 1 million, two days ahead, links R$ 500,000 of Gama's R$ 2 million.
      - {do: contract, buyer: gama, usd: 1000000, rate: 5.00, brl: 5000000}
      - set: {party: gama, amount: 100000}
      - {command: set_complementary, agent: $gama.ispb, settles_on: $settles, amount: 1600000}
      - expect: LDL0013
      - expect: BMC0252
      - expect: LDL1001
      - send: LDL0014R2
      - expect: LDL1026

  - case: collateral-message-offset
    title: The LDL1006 that follows a BMC0253 takes nothing a second time
    cites: Catalogue, BMC0253 and LDL1006
    needs: fresh
    steps:
      - do: debit_offset

  - case: collateral-message-offset-needs-both
    title: Where the house requires it, the LDL1006 is what pays the debit
    cites: Catalogue, BMC0253 and LDL1006
    needs: fresh
    settings: {messages: {require_ldl1006: true}}
    steps:
      - do: debit_offset

  - case: collateral-message-faults
    title: Each fault in a collateral message comes back on its own tag
    cites: Catalogue, ELDL codes
    steps:
      - set: {amount: 1000}
      - {send: LDL1002, CNPJEntRespons: $beta.cnpj}
      - {expect: LDL1002E, error: ELDL1013, on: CNPJEntRespons}
      - {send: LDL1002, TpAtv: 2}
      - {expect: LDL1002E, error: ELDL1027, on: TpAtv}
      - {send: LDL1002, lines: [{FinlddCob: 12, Grupo_LDL1002_Otr: [{Vlr: $amount}]}]}
      - {expect: LDL1002E, error: ELDL1026, on: FinlddCob}
      - {send: LDL1003, lines: [{NumCtrlReqIFOr: (new), NumCtrlActeLDLOr: (new)}]}
      - {expect: LDL1003E, error: ELDL1040, on: NumCtrlActeLDLOr}
      - {send: LDL1006, NumCtrlLDLOr: (new), lines: [{FinlddCob: 12, Grupo_LDL1006_Otr: [{Vlr: $amount}]}]}
      - {expect: LDL1006E, error: ELDL1016, on: NumCtrlLDLOr}
      - {send: LDL1012, CodTitlar: $beta.ispb}
      - {expect: LDL1012E, error: ELDL1024, on: CodTitlar}
      - {send: LDL1013, TpRet: Z}
      - {expect: LDL1013E, error: ELDL1003, on: TpRet}
      - {send: LDL1015, IdentdTitSEL: 999999}
      - {expect: LDL1015E, error: ELDL1038, on: IdentdTitSEL}

  - case: interruption
    title: Every bank hears once that the house has stopped, and that it has resumed
    cites: Catalogue, LDL0030 and LDL0031
    needs: fresh
    settings: {messages: {interruptions: true}}
    steps:
      - {command: stop_payments, reason: a drill}
      - {expect: LDL0030, to: [alfa, beta, gama, delta]}
      - {command: stop_payments, reason: a second reason}
      - silence
      - {command: resume_payments, reason: the drill is over}
      - {expect: LDL0031, to: [alfa, beta, gama, delta]}
