flows:
  # Only the buyer confirms, and Banco Central's time runs out.
  seller_is_silent:
    - do: ask_banks
    - {send: CAM0054R2, bank: buyer, RegOpCaml: (new)}
    - do: attempt_expires

  charged_for_substitution:
    - {expect: BMC0112, to: party, VlrTotCstBMC: $amount, lines: [{IdentcCstBMC: 3, VlrCstBMC: $amount}]}

cases:
  - case: electronic-contracted
    title: A match is registered, confirmed by both banks and contracted. Neither learns the other's name
    cites: Operations manual 9.1, steps 2 to 8
    steps:
      - do: match
      - expect: CAM0053
      - silence: the banks are not asked before Banco Central replies
      - send: CAM0053R1
      - {expect: BMC0015, to: buyer, TpOpCAM: C}
      - {expect: BMC0015, to: seller, TpOpCAM: V}
      - do: banks_confirm

  - case: electronic-seller-first
    title: The seller may confirm first, and is known by its CNPJ rather than its ISPB
    cites: Operations manual 9.1, step 7
    steps:
      - {do: match, seller: gama}
      - do: ask_banks
      - {send: CAM0054R2, bank: gama, RegOpCaml: $other_number}
      - silence
      - {send: CAM0054R2, bank: alfa}
      - {expect: BMC0005, to: alfa, TpOpCAM: C, ChACAM: $CAM0053.ChACAM}
      - {expect: BMC0005, to: gama, TpOpCAM: V, ChACAM: $CAM0053.ChACAM, RegOpCaml: $other_number}

  - case: electronic-rounding
    title: The reais of a match are rounded to the centavo
    cites: Catalogue, CAM0053 and ECAM0126
    steps:
      # 1,234.56 x 5.0137 = 6,189.713472
      - {do: match, usd: 1234.56, rate: 5.0137, brl: 6189.71}
      - do: formalize

  - case: electronic-duplicates
    title: A match, a reply or one bank's confirmation that comes twice counts once
    cites: Catalogue, NUOp
    steps:
      - do: match
      - do: ask_banks
      - {command: electronic_trade, id: $match, buyer: $buyer.ispb, seller: $seller.ispb,
         usd: $usd, rate: $rate, settles_on: $settles, outcome: duplicate}
      - resend: CAM0053R1
      - {send: CAM0054R2, bank: buyer}
      - {resend: CAM0054R2, NUOp: (new)}
      - silence: the seller has not confirmed
      - {send: CAM0054R2, bank: seller, RegOpCaml: $other_number}
      - {expect: BMC0005, to: buyer, TpOpCAM: C}
      - {expect: BMC0005, to: seller, TpOpCAM: V, RegOpCaml: $other_number}

  - case: electronic-stray-confirmation
    title: A confirmation by a third bank, or under an unknown ChACAM, is refused
    cites: Catalogue, CAM0054R2, EGEN0023 and EGEN0027
    steps:
      - do: match
      - do: ask_banks
      - {send: CAM0054R2, bank: gama}
      - {expect: GEN0004, ErroGEN: EGEN0023, NUOpOr: $CAM0054R2.NUOp}
      - {send: CAM0054R2, bank: buyer, ChACAM: UNKNOWN}
      - {expect: GEN0004, ErroGEN: EGEN0027, NUOpOr: $CAM0054R2.NUOp}
      - do: banks_confirm

  - case: electronic-resend
    title: An unanswered CAM0053 goes again unchanged
    cites: Catalogue, NUOp
    steps:
      - do: match
      - expect: CAM0053
      - clock: +2m
      - expect_again: CAM0053

  - case: electronic-timeout-retry
    title: After a time-out the formalization starts again, under a new ChACAM
    cites: Operations manual 9.1.1
    steps:
      - do: match
      - do: seller_is_silent
      - do: formalize
      - send: BMC0201
      - {expect: BMC0201R1, lines: [{TpDeb_CredMN: D, TpDeb_CredME: C}]}

  - case: electronic-substitution
    title: A bank that fails twice to confirm is replaced at its own cost, and is in default
    cites: Operations manual 9.1.2 and 12
    steps:
      - {do: match, usd: 1000000, rate: 4.98, brl: 4980000}
      - do: seller_is_silent
      - do: seller_is_silent
      # Delta sells at 4.98 what is worth 5.00: R$ 20,000. The fee is 0.1% of R$ 4,980,000.
      - {do: charged_for_substitution, party: beta, amount: 24980}
      - {do: formalize, seller: delta}
      - {do: reject, seller: beta}

  - case: electronic-key-in-use
    title: A CAM0053 refused for its ChACAM is sent under another
    cites: Catalogue, ECAM0120
    steps:
      - do: match
      - expect: CAM0053
      - {send: CAM0053E, error: ECAM0120, on: ChACAM}
      - do: formalize

  - case: electronic-refused
    title: A CAM0053 refused for another cause waits for an operator
    cites: Operations manual 9.1; catalogue, ECAM0300
    steps:
      - do: match
      - expect: CAM0053
      - {send: CAM0053E, error: ECAM0300, on: DtMovto}
      - silence
      - {command: retry_formalization, trade: ELE$match}
      - do: formalize

  - case: electronic-declined
    title: A bank's BMC0015E is not answered, and the bank may still confirm
    cites: Catalogue, BMC0015E
    steps:
      - do: match
      - do: ask_banks
      - {send: BMC0015E, from: seller, error: EBMC0050, on: VlrME}
      - silence
      - do: banks_confirm

  - case: electronic-both-refuse
    title: A trade that both banks refuse to formalize is cancelled, and both are in default
    cites: Operations manual 12
    settings: {electronic: {retries: 0}}
    steps:
      - do: match
      - do: ask_banks
      - {send: BMC0015E, from: [buyer, seller], error: EBMC0050, on: VlrME}
      - do: attempt_expires
      - clock: +5m
      - silence
      - {do: reject, seller: gama}
      - {do: reject, buyer: beta}

  - case: electronic-cured-by-deposit
    title: A match beyond a bank's collateral is formalized once the deposit comes
    cites: Operations manual 9.1
    needs: fresh
    steps:
      - do: beyond_gamas_collateral
      - do: match
      - {do: deposit_requested, amount: 1000000}
      - send: LDL0014R2
      - do: formalize

  - case: electronic-cured-by-reversal
    title: A match beyond a bank's collateral is formalized once the bank reverses enough of it
    cites: Operations manual 9.1
    needs: fresh
    steps:
      - do: beyond_gamas_collateral
      - do: match
      - {do: deposit_requested, amount: 1000000}
      - {do: match, buyer: alfa, seller: gama, usd: 1000000, brl: 5000000}
      - expect: CAM0053
      - {expect: CAM0053, CNPJIFCompdor: $gama.cnpj, CNPJIFVendd: $beta.cnpj, VlrME: 3000000, VlrMN: 15000000}

  - case: electronic-stays-and-fails
    title: A substitute comes in, and the trade waits for the bank that stays, which is now short
    cites: Risk manual 5; operations manual 9.1
    needs: fresh
    steps:
      - set: {buyer: gama, party: gama, usd: 2000000, rate: 5.00, brl: 10000000}
      - do: match
      - do: ask_banks
      - {command: set_stress, days: 2, stress: 0.10, trading_stress: 0.25}
      - {command: substitute, trade: ELE$match, agent: $beta.ispb}
      - {do: charged_for_substitution, party: beta, amount: 10000}
      - {do: deposit_requested, party: gama, amount: 500000}
      - silence: no CAM0053 goes yet
      - {command: deposit, agent: $gama.ispb, amount: 500000}
      - {do: formalize, seller: delta}

  - case: electronic-not-cured
    title: A bank that neither deposits nor reverses is replaced
    cites: Operations manual 9.1 and 16.2
    steps:
      - do: beyond_gamas_collateral
      - do: match
      - {do: deposit_requested, amount: 1000000}
      - clock: "09:24:59"
      - silence
      - clock: "09:25:00"
      - {do: charged_for_substitution, amount: 15000}
      - {do: formalize, buyer: delta}

  - case: electronic-neither-cures
    title: A match that neither bank covers is cancelled
    cites: Operations manual 9.1 and 16.2
    settings: {beta: {collateral_brl: 2500000}}
    steps:
      - do: beyond_gamas_collateral
      - do: match
      - {do: deposit_requested, party: gama, amount: 1000000}
      - {do: deposit_requested, party: beta, amount: 500000}
      - clock: +25m
      - silence
      - do: no_position

  - case: electronic-orders
    title: Resting orders use collateral, and two of them make a trade
    cites: Operations manual 11 ii; risk manual 4.2.3.2
    needs: fresh
    steps:
      - {command: place_order, id: B1, agent: $gama.ispb, side: buy, usd: 2000000, settles_on: $d2}
      - {command: place_order, id: B2, agent: $gama.ispb, side: buy, usd: 1, settles_on: $d2, outcome: refused}
      - {command: withdraw, agent: $gama.ispb, amount: 1, outcome: refused}
      - {command: place_order, id: S1, agent: $beta.ispb, side: sell, usd: $usd, settles_on: $d2}
      - {command: fill_order, id: M1, buy_order: B1, sell_order: S1, usd: $usd, rate: $rate}
      - {do: formalize, buyer: gama}

  - case: electronic-intermediary
    title: An intermediary keeps within the order size and the exposure that its agent allows
    cites: Operations manual 11.3
    needs: fresh
    steps:
      - {command: set_intermediary, agent: $alfa.ispb, intermediary: X, order_usd: 100, exposure_usd: 150}
      - {command: place_order, id: B1, agent: $alfa.ispb, intermediary: X, side: buy, usd: 101, settles_on: $d2, outcome: refused}
      - {command: place_order, id: B2, agent: $alfa.ispb, intermediary: X, side: buy, usd: 100, settles_on: $d2}
      - {command: place_order, id: B3, agent: $alfa.ispb, intermediary: X, side: buy, usd: 51, settles_on: $d2, outcome: refused}
      - {command: place_order, id: B4, agent: $alfa.ispb, intermediary: X, side: buy, usd: 50, settles_on: $d2}
