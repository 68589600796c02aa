flows:
  expires:
    - clock: +1m
    - send: CAM0055

  reactivated:
    - clock: +1m
    - send: CAM0005R3

  # Our acceptance, labelled `first`, is never acknowledged before the trade expires.
  accepted_then_expired:
    - do: register
    - {expect: CAM0008, as: first}
    - do: expires

  first_reply_arrives:
    - {send: CAM0008R1, answers: first}
    - do: announced

cases:
  - case: timeout-resend
    title: An unanswered CAM0008 goes again unchanged, twice, and a late reply still contracts it
    cites: Catalogue, NUOp
    steps:
      - do: register
      - expect: CAM0008
      - clock: "09:01:59"
      - silence
      - clock: "09:02:00"
      - expect_again: CAM0008
      - clock: "09:04:00"
      - expect_again: CAM0008
      - clock: "09:20:00"
      - silence: an operator takes over
      - send: CAM0008R1
      - do: announced

  - case: timeout-transmission-error
    title: A GEN0004 about a CAM0008 is not answered, and does not stop the resends
    cites: Catalogue, GEN0004
    steps:
      - do: register
      - expect: CAM0008
      - {send: GEN0004, from: bc, to: house, DomSist: MES01, ErroGEN: EGEN0050, NUOpOr: $CAM0008.NUOp}
      - silence
      - clock: +2m
      - expect_again: CAM0008

  - case: timeout-seller-never-confirms
    title: A trade with one R3 expires, and a late confirmation does not revive it
    cites: Catalogue, CAM0055
    steps:
      - send: CAM0006R3
      - send: CAM0055
      - send: CAM0007R3
      - silence

  - case: timeout-while-held
    title: A held trade that expires is not accepted when the collateral comes
    cites: Catalogue, CAM0055
    steps:
      - do: beyond_gamas_collateral
      - do: hold
      - do: expires
      - {command: deposit, agent: $gama.ispb, amount: 1000000}
      - clock: "09:40"
      - silence

  - case: timeout-frees-collateral
    title: An accepted trade that expires is not sent again, and leaves the position
    cites: Operations manual 11 i; catalogue, CAM0055
    steps:
      - {do: accepted_then_expired, buyer: gama, usd: 2000000, rate: 5.00, brl: 10000000}
      - clock: +5m
      - silence
      - do: contract

  - case: timeout-after-contract
    title: A CAM0055 does not undo a contract
    cites: Operations manual 12
    needs: fresh
    steps:
      - do: contract
      - send: CAM0055
      - send: BMC0201
      - {expect: BMC0201R1, lines: [{TpDeb_CredMN: D, TpDeb_CredME: C}]}

  - case: refused-acceptance
    title: A CAM0008E frees the collateral, and no bank is told of a contract
    cites: Catalogue, CAM0008E
    steps:
      - {do: register, buyer: gama, usd: 2000000, rate: 5.00, brl: 10000000}
      - expect: CAM0008
      - {send: CAM0008E, error: ECAM0904, on: RegOpCaml}
      - do: expires
      - clock: +5m
      - silence
      - do: contract

  - case: reactivate-expired
    title: A reactivated trade is decided afresh, under a new NUOp
    cites: Catalogue, CAM0005
    steps:
      - do: accepted_then_expired
      - do: reactivated
      - do: accepted

  - case: reactivate-unconfirmed
    title: A trade that expired unconfirmed waits for the seller once it is reactivated
    cites: Catalogue, CAM0005
    steps:
      - send: CAM0006R3
      - send: CAM0055
      - send: CAM0005R3
      - silence
      - send: CAM0007R3
      - do: accepted

  - case: reactivate-refused
    title: A trade whose acceptance was refused is decided again on reactivation
    cites: Catalogue, CAM0005 and CAM0008E
    steps:
      - do: register
      - expect: CAM0008
      - {send: CAM0008E, error: ECAM0904, on: RegOpCaml}
      - send: CAM0005R3
      - do: accepted

  - case: reactivate-rejected
    title: A rejection that came too late to count is reconsidered on reactivation
    cites: Catalogue, CAM0005
    steps:
      - do: beyond_gamas_collateral
      - do: hold
      - clock: +25m
      - {expect: CAM0008, IndrActe: N}
      - do: expires
      - {command: deposit, agent: $gama.ispb, amount: 1000000}
      - do: reactivated
      - do: accepted

  - case: reactivate-after-cutoff
    title: A same-day trade reactivated after 10:15 is rejected
    cites: Operations manual 14.1.2
    steps:
      - {do: accepted_then_expired, settles: $today}
      - clock: "10:16"
      - send: CAM0005R3
      - do: rejected

  - case: reorder-reactivation-first
    title: A CAM0005R3 that overtakes its CAM0055 waits for it
    cites: Catalogue, CAM0005 and CAM0055
    steps:
      - do: register
      - expect: CAM0008
      - clock: "09:01:30"
      - {send: CAM0005R3, DtHrBC: 2026-10-20T09:01:20}
      - silence
      - {send: CAM0055, DtHrBC: 2026-10-20T09:01:00}
      - do: accepted

  - case: reorder-expiry-first
    title: A CAM0055 that overtakes both R3s leaves nothing to decide
    cites: Catalogue, CAM0055
    steps:
      - send: CAM0055
      - send: CAM0006R3
      - send: CAM0007R3
      - silence

  - case: reorder-reply-after-expiry
    title: A CAM0008R1 behind the CAM0055 still proves the contract
    cites: Operations manual 11 i and 12
    steps:
      - do: accepted_then_expired
      - do: first_reply_arrives
      - send: BMC0201
      - {expect: BMC0201R1, lines: [{TpDeb_CredMN: D, TpDeb_CredME: C}]}

  - case: reorder-reply-after-refusal
    title: A CAM0008R1 behind a CAM0008E still proves the contract
    cites: Operations manual 11 i and 12
    steps:
      - do: register
      - {expect: CAM0008, as: first}
      - {send: CAM0008E, error: ECAM0901, on: RegOpCaml}
      - do: first_reply_arrives

  - case: reorder-reply-while-held
    title: A late CAM0008R1 contracts a trade that is now held, and its collateral is called for
    cites: Operations manual 11.4 and 12
    steps:
      - {do: accepted_then_expired, buyer: gama, usd: 2000000, rate: 5.00, brl: 10000000}
      - {command: market_rate, rate: 4.00}
      - do: reactivated
      - silence: it now needs R$ 2,800,000, and Gama has R$ 2,000,000
      - do: first_reply_arrives
      - {do: deposit_requested, party: gama, amount: 800000}

  - case: reorder-reply-after-rejection
    title: A late CAM0008R1 contracts a trade that was rejected since
    cites: Operations manual 11 i and 12
    steps:
      - {do: accepted_then_expired, settles: $today}
      - clock: "10:16"
      - send: CAM0005R3
      - {expect: CAM0008, IndrActe: N}
      - do: first_reply_arrives
