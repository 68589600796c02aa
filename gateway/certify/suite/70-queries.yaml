cases:
  - case: query-balances
    title: Balances are net for each date, and the seller's mirror the buyer's
    cites: Operations manual 13; catalogue, BMC0201
    needs: fresh
    steps:
      - do: contract
      - {do: contract, buyer: beta, seller: alfa, usd: 4000, rate: 5.10, brl: 20400}
      - {do: contract, settles: $d1}
      - {send: BMC0201, from: alfa}
      - expect: BMC0201R1
        lines:
          - {DtLiquid: $d1, VlrMN: 20400, TpDeb_CredMN: C, VlrME: 4000, TpDeb_CredME: D}
          - {DtLiquid: $d2, VlrMN: 29725, TpDeb_CredMN: D, VlrME: 6000, TpDeb_CredME: C}
      - {send: BMC0201, from: beta, DtIni: $d2, DtFim: $d2}
      - {expect: BMC0201R1, lines: [{DtLiquid: $d2, VlrMN: 29725, TpDeb_CredMN: C, VlrME: 6000, TpDeb_CredME: D}]}

  - case: query-trade
    title: A bank finds a trade by its BMC0005, and another bank cannot
    cites: Operations manual 22; catalogue, BMC0205
    steps:
      - do: contract
      - {send: BMC0205, NumCtrlBMCOr: $BMC0005.NumCtrlBMC}
      - expect: BMC0205R1
        lines: [{NumCtrlBMC: $BMC0005.NumCtrlBMC, ChACAM: $BMC0005.ChACAM, TpOpCAM: C, SitLancBMC: 2}]
      - {send: BMC0205, from: gama, ChACAM: $BMC0005.ChACAM}
      - {expect: BMC0205E, error: EBMC0033, on: ChACAM}

  - case: query-days-trades
    title: The day's trades are listed with their statuses
    cites: Catalogue, BMC0205
    needs: fresh
    steps:
      - do: contract
      - {do: reject, settles: $d3}
      - {send: BMC0205, DtContr: $today}
      - expect: BMC0205R1
        lines:
          - {NumCtrlBMC: (any), ChACAM: (any), DtLiquid: $d2, TpOpCAM: C, SitLancBMC: 2}
          - {NumCtrlBMC: (any), ChACAM: (any), DtLiquid: $d3, TpOpCAM: C, SitLancBMC: 3}

  - case: query-limits
    title: Each level of the limit is given with its use, for each open date
    cites: Operations manual 11.2; catalogue, BMC0206
    needs: fresh
    steps:
      - {do: contract, usd: 12000000, rate: 5.00, brl: 60000000}
      - send: BMC0206
      - expect: BMC0206R1
        lines:
          - DtLiquid: $today
            lines: [{TpLimBMC: 1, VlrLimME: 10000000, SldUtzME: 0, PercRscAdcl: 0},
                    {TpLimBMC: 2, VlrLimME: 20000000, SldUtzME: 0, PercRscAdcl: 0}]
          - DtLiquid: $d1
            lines: [{TpLimBMC: 1, VlrLimME: 10000000, SldUtzME: 0, PercRscAdcl: 0},
                    {TpLimBMC: 2, VlrLimME: 20000000, SldUtzME: 0, PercRscAdcl: 0}]
          - DtLiquid: $d2
            lines: [{TpLimBMC: 1, VlrLimME: 10000000, SldUtzME: 10000000, PercRscAdcl: 0},
                    {TpLimBMC: 2, VlrLimME: 20000000, SldUtzME: 12000000, PercRscAdcl: 0}]

  - case: query-collateral
    title: The collateral in use is broken down into limit, market and stress
    cites: Risk manual 5.3.2; catalogue, BMC0250
    needs: fresh
    steps:
      - {do: contract, usd: 12000000, rate: 5.01, brl: 60120000}
      - send: BMC0250
      # 2,000,000 x 5.00 x 10% above the first level; 12,000,000 x 0.01; 12,000,000 x 5.00 x 10%.
      - expect: BMC0250R1
        VlrTotUtz: 7120000
        lines:
          - lines: [{TpCob: 1, VlrUtz: 1000000}, {TpCob: 2, VlrUtz: 120000}, {TpCob: 3, VlrUtz: 6000000}]

  - case: query-manuals-example
    title: The buyer and the seller of the risk manual's first example link R$ 225,500 and R$ 235,500
    cites: Risk manual, appendix 2, example 1
    settings: {risk: {market_rate: 2.305}}
    steps:
      - {do: contract, usd: 1000000, rate: 2.30, brl: 2300000}
      - {send: BMC0250, from: buyer}
      - {expect: BMC0250R1, VlrTotUtz: 225500, lines: [{lines: [{TpCob: 3, VlrUtz: 225500}]}]}
      - {send: BMC0250, from: seller}
      - expect: BMC0250R1
        VlrTotUtz: 235500
        lines: [{lines: [{TpCob: 2, VlrUtz: 5000}, {TpCob: 3, VlrUtz: 230500}]}]

  - case: query-timetable
    title: The timetable gives the windows for paying in and for paying out
    cites: Operations manual 14.1; catalogue, LDL0023
    starts: 2026-10-20 09:00
    steps:
      - send: LDL0023
      - expect: LDL0023R1
        lines:
          - {CodGrdLDL: BMC01, DtHrAbert: 2026-10-20T06:00:00, DtHrFcht: 2026-10-20T13:05:00, TpHrio: P}
          - {CodGrdLDL: BMC02, DtHrAbert: 2026-10-20T14:05:00, DtHrFcht: 2026-10-20T15:30:00, TpHrio: P}

  - case: query-bmc-faults
    title: Each fault in a BMC request comes back on its own tag
    cites: Operations manual 22; catalogue, EBMC codes
    steps:
      - {send: BMC0206, ISPBIF: $beta.ispb}
      - {expect: BMC0206E, error: EBMC0004, on: ISPBIF}
      - {send: BMC0201, DtMovto: 2020-10-20}
      - {expect: BMC0201E, error: EBMC0032, on: DtMovto}
      - {send: BMC0201, DtIni: 2020-10-20}
      - {expect: BMC0201E, error: EBMC0022, on: DtIni}
      - send: BMC0205
      - {expect: BMC0205E, error: EBMC0001, on: DtContr}
      - {send: BMC0250, CodMoeda: 978}
      - {expect: BMC0250E, error: EBMC0016, on: CodMoeda}
      - {send: BMC0253, lines: [{CodMoedaSldDevdr: 220, VlrTot: 0}]}
      - {expect: BMC0253E, error: EBMC0050, on: VlrTot}

  - case: query-ldl-faults
    title: Each fault in an LDL query comes back on its own tag
    cites: Operations manual 22; catalogue, ELDL codes
    steps:
      - {send: LDL0026, ISPBIF: $beta.ispb}
      - {expect: LDL0026E, error: ELDL1012, on: ISPBIF}
      - {send: LDL0026, ISPBLDL: 99999999}
      - {expect: LDL0026E, error: ELDL0003, on: ISPBLDL}
      - {send: LDL0023, DtRef: 2020-10-20}
      - {expect: LDL0023E, error: ELDL0020, on: DtRef}
      - {send: LDL0026, DtMovto: 2020-10-20}
      - {expect: LDL0026E, error: ELDL0012, on: DtMovto}

  - case: query-excluded
    title: An excluded agent gets no answers
    cites: Operations manual 21 c; catalogue, EBMC0005
    needs: fresh
    steps:
      - {command: exclude, agent: $alfa.ispb, reason: certification}
      - send: BMC0206
      - {expect: BMC0206E, error: EBMC0005, on: ISPBIF}

  # The network itself

  - case: network-echo
    title: An echo comes back with its accents and its markup characters, in either domain
    cites: Operations manual 6.2 a; catalogue, GEN0001
    steps:
      - {send: GEN0001, MsgECO: "Câmbio <pronto> & ação"}
      - expect: GEN0001R1
      - {send: GEN0001, from: bc, DomSist: MES01}
      - expect: GEN0001R1

  - case: network-tolerance
    title: A byte order mark is allowed, and a business message is taken on the SUP queue
    cites: Catalogue, encoding and queues
    steps:
      - {send: GEN0001, encoding: utf-16-be-bom}
      - expect: GEN0001R1
      - {send: GEN0001, queue: SUP}
      - expect: GEN0001R1

  - case: network-last-message
    title: A bank learns which of its messages came last
    cites: Catalogue, GEN0003
    steps:
      - send: GEN0001
      - expect: GEN0001R1
      - send: GEN0003
      - {expect: GEN0003R1, NumUltOp: $GEN0001.NUOp, DtHrUltMsg: $now}
      - {send: GEN0003, ISPBEmissor: $beta.ispb}
      - {expect: GEN0003E, error: EGEN0153, on: ISPBEmissor}

  - case: network-copy
    title: A bank gets a copy of its own BMC0005, and not of another bank's
    cites: Operations manual 22; catalogue, GEN0012
    steps:
      - do: contract
      - {send: GEN0012, NUOpOr: $purchase.NUOp}
      - {expect: GEN0012R1, USERMSG: (any)}
      - {send: GEN0012, from: beta, NUOpOr: $purchase.NUOp}
      - {expect: GEN0012E, error: EGEN0026, on: NUOpOr}
      - send: GEN0012
      - {expect: GEN0012E, error: EGEN0024, on: NUOpOr}
      - {send: GEN0012, NUOpOr: $GEN0012.NUOp, NumCtrlSistOr: $purchase.NumCtrlBMC}
      - {expect: GEN0012E, error: EGEN0025, on: NUOpOr}
      - {send: GEN0012, NUOpOr: $purchase.NUOp, TpTransm: Z}
      - {expect: GEN0012E, error: EGEN0033, on: TpTransm}
