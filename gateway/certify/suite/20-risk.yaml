# The market rate is 5.00. For two days ahead, stress is 10% and adequacy asks for 20%.
cases:
  - case: risk-adequacy-to-the-centavo
    title: Collateral that exactly covers a trade is enough, and a centavo less is not
    cites: Risk manual 4.2.3.2
    needs: fresh
    steps:
      # 2,000,000 x 5.00 x 20% = R$ 2,000,000, all that Gama has. A cent more asks a centavo more.
      - {do: contract, buyer: gama, usd: 2000000, rate: 5.00, brl: 10000000}
      - {do: hold, usd: 0.01, brl: 0.05}
      - {command: deposit, agent: $gama.ispb, amount: 0.01}
      - do: accepted

  - case: risk-cured-by-deposit
    title: A held trade is accepted when the missing collateral comes, and not before
    cites: Operations manual 11.2; risk manual 5
    needs: fresh
    steps:
      - do: beyond_gamas_collateral
      - do: hold
      - {command: deposit, agent: $gama.ispb, amount: 999999.99}
      - silence
      - {command: deposit, agent: $gama.ispb, amount: 0.01}
      - do: accepted

  - case: risk-seller-is-tested-too
    title: A trade is held for the seller's collateral, which a deposit through the STR cures
    cites: Operations manual 11 and 17.2
    needs: fresh
    steps:
      - {do: hold, seller: gama, usd: 3000000, rate: 5.00, brl: 15000000}
      - {command: request_deposit, agent: $gama.ispb, amount: 1000000}
      - {do: deposit_requested, party: gama, amount: 1000000}
      - send: LDL0014R2
      - do: accepted

  - case: risk-hold-runs-out
    title: A held trade is rejected after 25 minutes
    cites: Risk manual 2 and 5
    steps:
      - do: beyond_gamas_collateral
      - do: hold
      - clock: "09:24:59"
      - silence
      - clock: "09:25:00"
      - do: rejected
      - do: no_position

  - case: risk-no-holding
    title: With no holding time, a trade that fails is rejected at once
    cites: Risk manual 5
    settings: {risk: {hold_minutes: 0}}
    steps:
      - do: beyond_gamas_collateral
      - do: reject

  - case: risk-operator-rejects
    title: An operator rejects a held trade
    cites: Operations manual 11
    needs: fresh
    steps:
      - do: beyond_gamas_collateral
      - do: hold
      - {command: reject, trade: $number}
      - do: rejected

  - case: risk-limit
    title: A position may reach the limit, and goes over it only when the limit is raised
    cites: Operations manual 11.2; risk manual 4.2.3.3
    needs: fresh
    steps:
      - {do: contract, usd: 20000000, rate: 5.00, brl: 100000000}
      - {do: hold, usd: 1, brl: 5}
      - {command: set_limit, agent: $alfa.ispb, limit_usd: 20000001}
      - do: accepted

  - case: risk-approval-needs-collateral
    title: An operator may approve a trade over the limit only with the collateral to link
    cites: Operations manual 11.2; risk manual 5.3
    needs: fresh
    steps:
      # Of US$ 24m: 10m x 5 x 10% above LO1, 4m x 5 above LO, and 20m x 5 x 10% of stress
      # make R$ 35,000,000. Alfa has R$ 30,000,000.
      - {do: hold, usd: 24000000, rate: 5.00, brl: 120000000}
      - {command: deposit, agent: $alfa.ispb, amount: 4999999.99}
      - {command: approve, trade: $number, outcome: refused}
      - {command: deposit, agent: $alfa.ispb, amount: 0.01}
      - silence: it is still over the limit
      - {command: approve, trade: $number}
      - do: accepted

  - case: risk-off-market-rate
    title: A rate away from the market's needs collateral for the difference
    cites: Operations manual 17.1.2 ii; risk manual 5.3.2
    needs: fresh
    steps:
      # 1,000,000 x (6.60 - 5.00) of loss and 1,000,000 x 5.00 x 10% of stress: R$ 2,100,000.
      - {do: hold, buyer: gama, usd: 1000000, rate: 6.60, brl: 6600000}
      - {command: deposit, agent: $gama.ispb, amount: 99999.99}
      - silence
      - {command: deposit, agent: $gama.ispb, amount: 0.01}
      - do: accepted

  - case: risk-dates-do-not-offset
    title: A sale for tomorrow does not cover a purchase for the day after
    cites: Risk manual 4.2.3.2 and 5.3
    needs: fresh
    steps:
      - {do: contract, buyer: gama, usd: 2000000, rate: 5.00, brl: 10000000}
      - {do: hold, buyer: beta, seller: gama, settles: $d1}

  - case: risk-acceptance-counts-at-once
    title: A trade uses collateral from its acceptance, before Banco Central replies
    cites: Operations manual 11.2
    needs: fresh
    steps:
      - {do: register, buyer: gama, usd: 1500000, rate: 5.00, brl: 7500000}
      - expect: CAM0008
      - do: hold

  - case: risk-cured-by-reversal
    title: A contract the other way frees the collateral that a held trade waits for
    cites: Operations manual 13; risk manual 5
    needs: fresh
    steps:
      - {do: contract, buyer: gama, usd: 1500000, rate: 5.00, brl: 7500000}
      - do: hold
      - set: {other_number: $number}
      - {do: contract, buyer: beta, seller: gama}
      - {expect: CAM0008, RegOpCaml: $other_number}

  - case: collateral-margin-call
    title: A fall in the rate brings a call, and until it is met the agent may only reduce
    cites: Operations manual 11.4
    needs: fresh
    steps:
      - {do: contract, buyer: gama, usd: 2000000, rate: 5.00, brl: 10000000}
      # 2,000,000 x (5.00 - 4.00) + 2,000,000 x 4.00 x 10% = R$ 2,800,000, against R$ 2,000,000.
      - {command: market_rate, rate: 4.00}
      - {do: deposit_requested, party: gama, amount: 800000}
      - {do: contract, buyer: beta, seller: gama, usd: 10000, rate: 4.00, brl: 40000}
      - {do: hold, buyer: gama, seller: beta}
      - send: LDL0014R2
      - do: accepted

  - case: collateral-withdrawal
    title: Only collateral that no position needs is paid out
    cites: Operations manual 17.2; risk manual 2.3
    needs: fresh
    steps:
      - {do: contract, buyer: gama, party: gama, usd: 1500000, rate: 5.00, brl: 7500000}
      - {command: withdraw, agent: $gama.ispb, amount: 500000.01, outcome: refused}
      - {command: withdraw, agent: $gama.ispb, amount: 500000}
      - {expect: LDL0015, VlrLanc: 500000}
      - send: LDL0015R1
      - {command: withdraw, agent: $gama.ispb, amount: 0.01, outcome: refused}

  - case: collateral-withdrawal-refused-by-str
    title: A withdrawal that the STR refuses is collateral again
    cites: Operations manual 17.2; catalogue, LDL0015E
    needs: fresh
    steps:
      - set: {party: gama, amount: 2000000}
      - {command: withdraw, agent: $gama.ispb, amount: $amount}
      - expect: LDL0015
      - {send: LDL0015E, error: ELDL0300, on: DtMovto}
      - {do: contract, buyer: gama, usd: 2000000, rate: 5.00, brl: 10000000}

  - case: collateral-deposit-counts-once
    title: One STR credit, told twice, is one deposit
    cites: Operations manual 17.2; catalogue, NumCtrlSTR
    needs: fresh
    steps:
      - do: beyond_gamas_collateral
      - do: hold
      - {command: request_deposit, agent: $gama.ispb, amount: 1000000}
      - {do: deposit_requested, amount: 1000000}
      - {send: LDL0014R2, VlrLanc: 500000}
      - {resend: LDL0014R2, NUOp: (new)}
      - silence: half is still missing
      - {send: LDL0014R2, VlrLanc: 500000}
      - do: accepted

  - case: collateral-fund-quota
    title: An agent whose quota in the settlement fund is short is called at the opening
    cites: Operations manual 17.2.1
    starts: 2026-10-20 06:30
    settings: {gama: {fund_brl: 200000}}
    steps:
      # The quota is R$ 0.05 for each dollar of the limit: R$ 500,000.
      - clock: "07:00"
      - set: {party: gama, amount: 300000}
      - expect: LDL0013
      - {expect: BMC0252, TpDep: F}
      - send: LDL0014R2
      - silence

  - case: collateral-bonds
    title: Federal bonds count at their price less the haircut, and stay while they are needed
    cites: Operations manual 17.2
    settings: {collateral: {bonds: [{code: LTN, price_brl: 1250, haircut: 0.20}]}}
    steps:
      - do: beyond_gamas_collateral
      - do: hold
      # Each is worth R$ 1,000 as collateral, and R$ 1,000,000 is missing.
      - {command: deposit_bond, agent: $gama.ispb, bond: LTN, quantity: 999}
      - silence
      - {command: deposit_bond, agent: $gama.ispb, bond: LTN, quantity: 1}
      - do: accepted
      - {command: withdraw_bond, agent: $gama.ispb, bond: LTN, quantity: 1, outcome: refused}
