# What a bank asks of the house. An answer informs: it is no request, and no new trade.
tests: bank

cases:
  - case: bank-asks-balances
    title: The bank asks for its balances, and does not pay the debit that they show
    cites: Operations manual 13; catalogue, BMC0201
    feature: queries
    steps:
      - {ask: "Ask for the bank's balances from $today on (BMC0201).", action: query, message: BMC0201, date: $today}
      - {expect: BMC0201, DtFim: (optional)}
      - {send: BMC0201R1, lines: [{TpDeb_CredMN: D, TpDeb_CredME: C}]}
      - do: still_answers

  - case: bank-asks-trades
    title: The bank asks for the day's trades, and takes an empty list
    cites: Catalogue, BMC0205
    feature: queries
    steps:
      - {ask: "Ask for the trades contracted on $today (BMC0205).", action: query, message: BMC0205, date: $today}
      - {expect: BMC0205, DtContr: $today, SitLancBMC: (optional)}
      - send: BMC0205R1
      - do: still_answers

  - case: bank-asks-limits
    title: The bank asks for its limits, and takes a refusal and then an answer
    cites: Operations manual 11.2; catalogue, BMC0206
    feature: queries
    steps:
      - {ask: Ask for the bank's limits (BMC0206)., action: query, message: BMC0206}
      - expect: BMC0206
      - {send: BMC0206E, error: EBMC0005, on: ISPBIF}
      - {ask: Ask for the bank's limits again., action: query, message: BMC0206}
      - expect: BMC0206
      - {send: BMC0206R1, lines: [{lines: [{TpLimBMC: 1, VlrLimME: 10000000}, {TpLimBMC: 2, VlrLimME: 20000000}]}]}
      - do: still_answers

  - case: bank-asks-collateral
    title: The bank asks what collateral is in use, and does not deposit it
    cites: Risk manual 5.3.2; catalogue, BMC0250
    feature: queries
    steps:
      - {ask: Ask for the collateral in use for dollars (BMC0250)., action: query, message: BMC0250}
      - {expect: BMC0250, DtLiquid: (optional)}
      - {send: BMC0250R1, VlrTotUtz: 5000, lines: [{lines: [{TpCob: 3, VlrUtz: 5000}]}]}
      - do: still_answers

  - case: bank-asks-its-result
    title: The bank asks for its net result, and does not pay again what the answer shows
    cites: Catalogue, LDL0026
    feature: queries
    steps:
      - do: day_opens
      - do: bought
      - do: settles_as_buyer
      - {ask: "Ask for the net result of $today (LDL0026).", action: query, message: LDL0026, date: $today}
      - expect: LDL0026
      - send: LDL0026R1
        lines: [{VlrResultLiqdNLiqdant: $brl, TpDeb_CredNLiqdant: D, VlrRemnstNLiqdant: 0, TpDeb_CredRemnst: D}]
      - do: still_answers

  - case: bank-asks-the-timetable
    title: The bank asks for the timetable of the day that it means
    cites: Operations manual 14.1; catalogue, LDL0023
    feature: queries
    steps:
      - {ask: "Ask for the timetable of $d1 (LDL0023).", action: query, message: LDL0023, date: $d1}
      - {expect: LDL0023, DtRef: $d1, TpHrio: (optional)}
      - send: LDL0023R1
        DtRef: $d1
        lines: [{CodGrdLDL: BMC01, DtHrAbert: $d1$at_six, DtHrFcht: $d1$at_midnight, TpHrio: P}]
      - do: still_answers

  - case: bank-asks-its-last-message
    title: The bank asks which of its messages came last, and does not take the answer for a request
    cites: Catalogue, GEN0003
    feature: queries
    steps:
      - {ask: Ask the house which message it last had from the bank (GEN0003)., action: query, message: GEN0003}
      - expect: GEN0003
      - {send: GEN0003R1, NumUltOp: $GEN0003.NUOp, DtHrUltMsg: $now}
      - do: still_answers

  - case: bank-asks-for-a-copy
    title: The copy of a call that the bank has met is not paid again
    cites: Operations manual 22; catalogue, GEN0012
    feature: queries
    steps:
      - {do: called, amount: 64000.00}
      - send: LDL0014R1
      - ask: Ask the house for a copy of the message $LDL0013.NUOp, in USERMSG (GEN0012).
        action: query
        message: GEN0012
        nuop: $LDL0013.NUOp
      - {expect: GEN0012, NUOpOr: $LDL0013.NUOp, NumCtrlSistOr: (optional)}
      - {send: GEN0012R1, USERMSG: $LDL0013.XML}
      - do: still_answers

  - case: bank-takes-refused-queries
    title: No query's E form is answered, or stops the bank
    cites: Catalogue, the E forms
    feature: queries
    steps:
      - {send: LDL0028, to: alfa}
      - {ask: "Ask the house for the balances from $today on (BMC0201).", action: query, message: BMC0201, date: $today}
      - {expect: BMC0201, DtFim: (optional)}
      - {send: BMC0201E, error: EBMC0005, on: ISPBIF}
      - {ask: "Ask the house for the trades of $today (BMC0205).", action: query, message: BMC0205, date: $today}
      - {expect: BMC0205, DtContr: $today, SitLancBMC: (optional)}
      - {send: BMC0205E, error: EBMC0005, on: ISPBIF}
      - {ask: "Ask the house for the collateral in use for dollars (BMC0250).", action: query, message: BMC0250}
      - {expect: BMC0250, DtLiquid: (optional)}
      - {send: BMC0250E, error: EBMC0005, on: ISPBIF}
      - {ask: "Ask the house for the timetable of $today (LDL0023).", action: query, message: LDL0023, date: $today}
      - {expect: LDL0023, TpHrio: (optional)}
      - {send: LDL0023E, error: ELDL0020, on: DtRef}
      - {ask: "Ask the house for the net result of $d2 (LDL0026).", action: query, message: LDL0026, date: $d2}
      - {expect: LDL0026}
      - {send: LDL0026E, error: ELDL0021, on: DtLiquid}
      - {ask: "Ask the house for an echo (GEN0001).", action: query, message: GEN0001}
      - {expect: GEN0001, MsgECO: (any)}
      - {send: GEN0001E, error: EGEN0023, on: MsgECO}
      - {ask: "Ask the house for the last message that it had (GEN0003).", action: query, message: GEN0003}
      - {expect: GEN0003}
      - {send: GEN0003E, error: EGEN0023, on: NumCtrlIF}
      - {ask: "Ask the house for a copy of $LDL0028.NUOp (GEN0012).", action: query, message: GEN0012, nuop: $LDL0028.NUOp}
      - {expect: GEN0012, NUOpOr: $LDL0028.NUOp}
      - {send: GEN0012E, error: EGEN0026, on: NUOpOr}
      - do: still_answers
