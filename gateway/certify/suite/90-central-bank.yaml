# Our stand-in for Banco Central, on which a bank's own tests rest. We play the banks and the house.
tests: central_bank

flows:
  buyer_registers:
    - send: CAM0006
    - {expect: CAM0006R1, RegOpCaml: (new)}
    - set: {number: $CAM0006R1.RegOpCaml}
    - expect: CAM0006R2
    - expect: CAM0006R3

  seller_confirms:
    - send: CAM0007
    - expect: CAM0007R1
    - expect: CAM0007R2
    - expect: CAM0007R3

cases:
  - case: bc-otc
    title: Each leg of an over-the-counter trade reaches its party, under the request's NUOp
    cites: Operations manual 10.1, steps 2 to 6
    steps:
      - do: buyer_registers
      - do: seller_confirms
      - send: CAM0008
      - expect: CAM0008R1
      - {expect: CAM0008R2, to: buyer, TpPosComprd_Vendd: C}
      - {expect: CAM0008R2, to: seller, TpPosComprd_Vendd: V}

  - case: bc-expiry
    title: An unconfirmed trade expires after 30 minutes, and its buyer reactivates it
    cites: Catalogue, CAM0055, CAM0005, ECAM0904 and ECAM0912
    steps:
      - do: buyer_registers
      - send: CAM0005
      - {expect: CAM0005E, error: ECAM0912, on: RegOpCaml}
      - clock: +30m
      - {expect: CAM0055, to: [buyer, seller, house]}
      - send: CAM0007
      - {expect: CAM0007E, error: ECAM0904, on: RegOpCaml}
      - send: CAM0005
      - expect: CAM0005R1
      - expect: CAM0005R2
      - expect: CAM0005R3
      - do: seller_confirms

  - case: bc-bad-terms
    title: Each fault in a registration comes back on its own tag
    cites: Catalogue, ECAM codes
    steps:
      - {send: CAM0006, VlrMN: 50125.02}
      - {expect: CAM0006E, error: ECAM0126, on: VlrMN}
      - {send: CAM0006, VlrME: 0}
      - {expect: CAM0006E, error: ECAM0520, on: VlrME}
      - {send: CAM0006, DtEntrME: $d1}
      - {expect: CAM0006E, error: ECAM0587, on: DtEntrME}
      - {send: CAM0006, CNPJIFVendd: $alfa.cnpj}
      - {expect: CAM0006E, error: ECAM0905, on: CNPJIFVendd}
      - set: {settles: 2020-10-20}
      - send: CAM0006
      - {expect: CAM0006E, error: ECAM0593, on: DtLiquid}

  - case: bc-anothers-cnpj
    title: A registration names another bank as its sender or buyer, or another house
    cites: Catalogue, ECAM0505, ECAM0511 and ECAM0590
    steps:
      - {send: CAM0006, CNPJBaseIF: $gama.base}
      - {expect: CAM0006E, error: ECAM0511, on: CNPJBaseIF}
      - {send: CAM0006, CNPJIFCompdor: $gama.cnpj}
      - {expect: CAM0006E, error: ECAM0505, on: CNPJIFCompdor}
      - {send: CAM0006, CNPJCamr: $gama.cnpj}
      - {expect: CAM0006E, error: ECAM0590, on: CNPJCamr}

  - case: bc-user-text
    title: A request's USERMSG reaches the other parties, and does not come back in the R1
    cites: Catalogue, USERMSG
    steps:
      - {send: CAM0006, USERMSG: "mesa 3 <câmbio>"}
      - {expect: CAM0006R1, RegOpCaml: (new)}
      - set: {number: $CAM0006R1.RegOpCaml}
      - {expect: CAM0006R2, USERMSG: "mesa 3 <câmbio>"}
      - {expect: CAM0006R3, USERMSG: "mesa 3 <câmbio>"}
      - do: seller_confirms

  - case: bc-bad-transfers
    title: The STR refuses a transfer of nothing, to a stranger, or returning the wrong payment
    cites: Catalogue, ELDL0006, ELDL0010, ELDL0014 and ELDL1006
    steps:
      - {send: LDL0004, NumCtrlLDLOr: R1, VlrLanc: 0}
      - {expect: LDL0004E, error: ELDL1006, on: VlrLanc}
      - {send: LDL0005, NumCtrlLDLOr: R2, ISPBIFCredtd: 99999999}
      - {expect: LDL0005E, error: ELDL0006, on: ISPBIFCredtd}
      - {send: LDL0006, NumCtrlSTROr: (new)}
      - {expect: LDL0006E, error: ELDL0010, on: NumCtrlSTROr}
      - {send: LDL0004, NumCtrlLDLOr: R1}
      - expect: LDL0004R1
      - {expect: LDL0004R2, NumCtrlLDLOr: R1, NumCtrlSTR: $LDL0004R1.NumCtrlSTR}
      - {send: LDL0006, ISPBIF_LDLCredtd: $gama.ispb}
      - {expect: LDL0006E, error: ELDL0014, on: NumCtrlSTROr}

  - case: bc-out-of-turn
    title: A step is refused if it is early, repeated or another party's
    cites: Catalogue, ECAM0515, ECAM0641, ECAM0900 and ECAM0901
    steps:
      - do: buyer_registers
      - {send: CAM0006, NumCtrlIF: $CAM0006.NumCtrlIF}
      - {expect: CAM0006E, error: ECAM0515, on: NumCtrlIF}
      - send: CAM0008
      - {expect: CAM0008E, error: ECAM0900, on: RegOpCaml}
      - {send: CAM0007, from: gama}
      - {expect: CAM0007E, error: ECAM0641, on: RegOpCaml}
      - do: seller_confirms
      - send: CAM0007
      - {expect: CAM0007E, error: ECAM0901, on: RegOpCaml}

  - case: bc-calendar
    title: Registration needs today's date, a bank day and the hours from 07:00 to 17:00
    cites: Catalogue, ECAM0300, ECAM0503, ECAM0513 and ELDL0300
    starts: 2026-10-23 17:00:01   # A Friday.
    settings: {central_bank: {check_calendar: true}}
    steps:
      - send: CAM0006
      - {expect: CAM0006E, error: ECAM0300, on: DtMovto}
      - {send: CAM0006, DtMovto: 2026-10-22}
      - {expect: CAM0006E, error: ECAM0513, on: DtMovto}
      - clock: 2026-10-24 09:00
      - send: CAM0006
      - {expect: CAM0006E, error: ECAM0503, on: DtMovto}
      - {send: LDL0004, NumCtrlLDLOr: R1}
      - {expect: LDL0004E, error: ELDL0300, on: DtMovto}

  - case: bc-electronic
    title: Each bank confirms its own side of a match, on the house's terms
    cites: Operations manual 9.1, steps 3 to 7; catalogue, ECAM0903, ECAM0216 and ECAM0902
    steps:
      - send: CAM0053
      - expect: CAM0053R1
      - {send: CAM0053, ChACAM: $CAM0053.ChACAM}
      - {expect: CAM0053E, error: ECAM0903, on: ChACAM}
      - {send: CAM0054, from: buyer, TpOpCAM: C, ChACAM: UNKNOWN}
      - {expect: CAM0054E, error: ECAM0216, on: ChACAM}
      - {send: CAM0054, from: buyer, TpOpCAM: V}
      - {expect: CAM0054E, error: ECAM0902, on: TpOpCAM}
      - {send: CAM0054, from: buyer, TpOpCAM: C}
      - {expect: CAM0054R1, RegOpCaml: (new), IndrConfcCtrapart: N}
      - {expect: CAM0054R2, bank: buyer, RegOpCaml: $CAM0054R1.RegOpCaml}

  - case: bc-transfers
    title: The STR tells the payer and the payee of each transfer, under one number
    cites: Operations manual 15.1 and 15.3
    steps:
      - {send: LDL0004, NumCtrlLDLOr: R1}
      - expect: LDL0004R1
      - {expect: LDL0004R2, NumCtrlLDLOr: R1, NumCtrlSTR: $LDL0004R1.NumCtrlSTR}
      - {send: LDL0006, VlrLanc: 125}
      - expect: LDL0006R1
      - {expect: LDL0006R2, to: buyer, ISPBIF_LDLDebtd: $house.ispb, VlrLanc: 125,
         NumCtrlSTR: $LDL0006R1.NumCtrlSTR, NumCtrlSTROr: $LDL0004R1.NumCtrlSTR}
      - {send: LDL0005, NumCtrlLDLOr: R2}
      - expect: LDL0005R1
      - {expect: LDL0005R2, NumCtrlLDLOr: R2, NumCtrlSTR: $LDL0005R1.NumCtrlSTR}

  - case: bc-deposits
    title: A deposit and a withdrawal go through the STR, unless their lines do not add up
    cites: Operations manual 17.2; catalogue, ELDL1019
    steps:
      - set: {amount: 750000}
      - {send: LDL0014, NumCtrlLDLOr: R1, lines: [{VlrNLiqdant: 1}]}
      - {expect: LDL0014E, error: ELDL1019, on: VlrLanc}
      - {send: LDL0014, NumCtrlLDLOr: R1}
      - expect: LDL0014R1
      - {expect: LDL0014R2, NumCtrlLDLOr: R1, NumCtrlSTR: $LDL0014R1.NumCtrlSTR}
      - send: LDL0015
      - expect: LDL0015R1
      - {expect: LDL0015R2, NumCtrlSTR: $LDL0015R1.NumCtrlSTR}
