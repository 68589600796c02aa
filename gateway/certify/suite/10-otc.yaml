cases:
  - case: otc-accepted
    title: A trade within the limits is accepted, and contracted only once Banco Central replies
    cites: Operations manual 10.1, steps 4 to 7
    steps:
      - send: CAM0006R3
      - silence: the seller has not confirmed
      - send: CAM0007R3
      - {expect: CAM0008, IndrActe: S}
      - silence: there is no contract before CAM0008R1
      - send: CAM0008R1
      - {expect: BMC0005, to: buyer, TpOpCAM: C}
      - {expect: BMC0005, to: seller, TpOpCAM: V, ChACAM: $BMC0005.ChACAM}

  - case: otc-confirmation-first
    title: The seller's R3 may overtake the buyer's
    cites: Operations manual 10.1, step 4
    steps:
      - send: CAM0007R3
      - silence
      - send: CAM0006R3
      - do: accepted

  - case: otc-interleaved
    title: Two trades cross, and each reply finds its own by NumCtrlCamr
    cites: Catalogue, CAM0008R1
    steps:
      - {send: CAM0006R3}
      - {send: CAM0006R3, RegOpCaml: $other_number, CNPJIFCompdor: $beta.cnpj, CNPJIFVendd: $alfa.cnpj}
      - {send: CAM0007R3}
      - {expect: CAM0008, as: first}
      - {send: CAM0007R3, RegOpCaml: $other_number, CNPJIFCompdor: $beta.cnpj, CNPJIFVendd: $alfa.cnpj}
      - {expect: CAM0008, RegOpCaml: $other_number, as: second}
      - {send: CAM0008R1, answers: second}
      - {expect: BMC0005, to: beta, TpOpCAM: C, RegOpCaml: $other_number}
      - {expect: BMC0005, to: alfa, TpOpCAM: V, RegOpCaml: $other_number}
      - {send: CAM0008R1, answers: first}
      - do: announced

  - case: otc-ispb-is-not-cnpj
    title: A bank named by its CNPJ is written to by its ISPB
    cites: Catalogue, CAM0006R3 and BMC0005
    steps:
      - {do: contract, buyer: beta, seller: gama}

  - case: otc-next-day
    title: A trade may settle on the next day
    cites: Operations manual 12
    steps:
      - {do: contract, settles: $d1}

  - case: otc-centavo-of-rounding
    title: VlrMN may be a centavo from VlrME x TaxCam
    cites: Catalogue, ECAM0126
    steps:
      - {do: contract, brl: 50125.01}

  - case: otc-same-day-at-cutoff
    title: A same-day trade confirmed at 10:15 exactly is in time
    cites: Operations manual 14.1.2
    steps:
      - clock: "10:15:00"
      - {do: contract, settles: $today}

  - case: otc-over-a-holiday
    title: Two settlement days from a Friday skip the weekend and a holiday
    cites: Operations manual 12
    starts: 2026-10-30 09:00   # Monday 2 November is Finados.
    steps:
      - {do: contract, settles: 2026-11-04}

  - case: otc-number-per-side
    title: Where each side has its own RegOpCaml, both are answered, and both replies make the contract
    cites: Operations manual 10.1, read with one number for each side
    settings: {house: {registration: per_side}}
    steps:
      - send: CAM0006R3
      - {send: CAM0007R3, RegOpCaml: $other_number}
      - {expect: CAM0008, as: buyers}
      - {expect: CAM0008, RegOpCaml: $other_number, as: sellers}
      - {send: CAM0008R1, answers: sellers}
      - silence
      - {send: CAM0008R1, answers: buyers}
      - {expect: BMC0005, to: buyer, TpOpCAM: C}
      - {expect: BMC0005, to: seller, TpOpCAM: V, RegOpCaml: $other_number}

  # Rejected at once

  - case: reject-terms-differ
    title: The two R3s give different amounts
    cites: Operations manual 10.1 and 11
    steps:
      - send: CAM0006R3
      - {send: CAM0007R3, VlrME: 20000, VlrMN: 100250}
      - do: rejected

  - case: reject-unknown-bank
    title: The seller is not an agent
    cites: Operations manual 5.1 and 6
    steps:
      - {send: CAM0006R3, CNPJIFVendd: 98765432000198}
      - {send: CAM0007R3, CNPJIFVendd: 98765432000198}
      - do: rejected

  - case: reject-buyer-is-seller
    title: A bank cannot trade with itself
    cites: Catalogue, ECAM0905
    steps:
      - {do: reject, seller: alfa}

  - case: reject-currency
    title: Only dollars are cleared
    cites: Operations manual 11 and 15
    steps:
      - {send: CAM0006R3, CodMoedaISO: EUR}
      - {send: CAM0007R3, CodMoedaISO: EUR}
      - do: rejected

  - case: reject-not-positive
    title: An amount or a rate of zero is no trade
    cites: Catalogue, ECAM0520
    steps:
      - {do: reject, usd: 0, brl: 0}
      - {do: reject, usd: 10000, rate: 0}

  - case: reject-amounts-disagree
    title: VlrMN is two centavos from VlrME x TaxCam
    cites: Catalogue, ECAM0126
    steps:
      - {do: reject, brl: 50125.02}

  - case: reject-dates-differ
    title: The reais and the dollars are due on different days
    cites: Operations manual 17.1.1; catalogue, ECAM0587
    steps:
      - {send: CAM0006R3, DtEntrME: $d1}
      - {send: CAM0007R3, DtEntrME: $d1}
      - do: rejected

  - case: reject-date-out-of-range
    title: The settlement date is past, or three days away
    cites: Catalogue, ECAM0593
    steps:
      - {do: reject, settles: 2020-10-20}
      - {do: reject, settles: $d3}

  - case: reject-holiday-in-brazil
    title: Nothing settles on a Brazilian bank holiday
    cites: Operations manual 15
    starts: 2026-11-19 09:00
    steps:
      - {do: reject, settles: 2026-11-20}

  - case: reject-holiday-in-new-york
    title: Nothing settles when the Federal Reserve is closed
    cites: Operations manual 15.2
    starts: 2026-11-25 09:00
    steps:
      - {do: reject, settles: 2026-11-26}

  - case: reject-after-cutoff
    title: A same-day trade registered in time and confirmed at 10:15:01 is too late
    cites: Operations manual 14.1.2
    steps:
      - set: {settles: $today}
      - clock: "10:14"
      - send: CAM0006R3
      - clock: "10:15:01"
      - send: CAM0007R3
      - do: rejected

  - case: reject-suspended
    title: A suspended agent trades again only once it is reinstated
    cites: Operations manual 21 b
    needs: fresh
    steps:
      - {command: suspend, agent: $beta.ispb, reason: certification}
      - do: reject
      - {command: reinstate, agent: $beta.ispb}
      - do: contract

  - case: reject-defaulted
    title: An agent in default registers no new trade
    cites: Operations manual 16.2.1
    needs: fresh
    steps:
      - {command: declare_default, agent: $alfa.ispb, reason: certification}
      - do: reject
      - do: no_position

  # Sent twice

  - case: duplicate-registration
    title: R3s that come again, before and after the decision, change nothing
    cites: Catalogue, NUOp
    steps:
      - send: CAM0006R3
      - resend: CAM0006R3
      - silence: two copies of one side are not two sides
      - send: CAM0007R3
      - do: accepted
      - resend: CAM0006R3
      - resend: CAM0007R3
      - silence

  - case: duplicate-acknowledgement
    title: A second CAM0008R1 makes no second contract
    cites: Catalogue, NUOp
    steps:
      - do: contract
      - resend: CAM0008R1
      - silence

  - case: duplicate-under-new-nuop
    title: An R3 under a new NUOp is ignored if its terms are the same, and refused if not
    cites: Catalogue, RegOpCaml and EGEN0023
    steps:
      - do: contract
      - send: CAM0006R3
      - silence
      - {send: CAM0006R3, VlrME: 20000, VlrMN: 100250}
      - {expect: GEN0004, ErroGEN: EGEN0023, NUOpOr: $CAM0006R3.NUOp}

  - case: duplicate-counts-once
    title: A trade whose every message came twice is in the position once
    cites: Operations manual 13
    needs: fresh
    steps:
      - do: contract
      - resend: CAM0006R3
      - resend: CAM0007R3
      - resend: CAM0008R1
      - send: BMC0201
      - {expect: BMC0201R1, lines: [{TpDeb_CredMN: D, TpDeb_CredME: C}]}

  - case: duplicate-request
    title: A request that comes again gets its first answer again
    cites: Catalogue, NUOp
    steps:
      - send: GEN0001
      - expect: GEN0001R1
      - resend: GEN0001
      - expect_again: GEN0001R1

  - case: duplicate-command
    title: A deposit that is retried under its command_id is made once
    cites: Risk manual 2.3
    needs: fresh
    steps:
      - do: beyond_gamas_collateral
      - do: hold
      - {command: deposit, agent: $gama.ispb, amount: 500000, command_id: ted-1}
      - {command: deposit, agent: $gama.ispb, amount: 500000, command_id: ted-1, outcome: duplicate}
      - silence: R$ 500,000 is still missing
