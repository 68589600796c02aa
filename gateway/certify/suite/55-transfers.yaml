# Money leaving the house.
flows:
  payout_sent:
    - do: billed
    - do: both_pay
    - do: payout

cases:
  - case: transfer-pending
    title: A payout that the STR has pending is not sent again
    cites: Operations manual 15.3; catalogue, SitLancLDL
    steps:
      - do: payout_sent
      - {send: LDL0005R1, SitLancLDL: 17}
      - clock: +10m
      - {command: pay, transfer: $LDL0005.NumCtrlLDL, outcome: refused}
      - {resend: LDL0005R1, SitLancLDL: 1}
      - {command: pay, transfer: $LDL0005.NumCtrlLDL, outcome: refused}

  - case: transfer-unanswered
    title: An unanswered payout goes again only under its own NUOp, even after an error about the copy
    cites: Operations manual 15.3; catalogue, NUOp and ELDL1052
    steps:
      - do: payout_sent
      - clock: +2m
      - expect_again: LDL0005
      - {send: LDL0005E, error: ELDL1052, on: NumCtrlLDL}
      - {command: pay, transfer: $LDL0005.NumCtrlLDL, outcome: refused}

  - case: transfer-cancelled
    title: A payout that was pending and is cancelled goes again when an operator says so, once
    cites: Operations manual 14.1.6; catalogue, SitLancLDL
    steps:
      - do: payout_sent
      - {send: LDL0005R1, SitLancLDL: 17}
      - {resend: LDL0005R1, SitLancLDL: 14}
      - silence
      - {command: pay, transfer: $LDL0005R1.NumCtrlLDL}
      - expect: LDL0005
      - {command: pay, transfer: $LDL0005R1.NumCtrlLDL, outcome: refused}

  - case: transfer-settles-after-error
    title: A payout that settles after its E form is not paid again
    cites: Operations manual 14.1.5; catalogue, LDL0005E
    steps:
      - do: payout_sent
      - {send: LDL0005E, error: ELDL0300, on: DtMovto}
      - send: LDL0005R1
      - {command: pay, transfer: $LDL0005.NumCtrlLDL, outcome: refused}

  - case: transfer-handed-back
    title: A payout that its bank returns is owed again
    cites: Catalogue, LDL0006R2
    steps:
      - do: payout_sent
      - send: LDL0005R1
      - {send: LDL0006R2, bank: beta, NumCtrlSTROr: $LDL0005R1.NumCtrlSTR}
      - silence
      - {command: pay, transfer: $LDL0005.NumCtrlLDL}
      - expect: LDL0005

  - case: transfer-withdrawal-undone
    title: A withdrawal that is rejected while pending, or handed back, is collateral again
    cites: Operations manual 17.2; catalogue, LDL0015R1 and LDL0006R2
    needs: fresh
    steps:
      - set: {party: gama, amount: 2000000}
      - {command: withdraw, agent: $gama.ispb, amount: $amount}
      - expect: LDL0015
      - {send: LDL0015R1, SitLancLDL: 17}
      - {resend: LDL0015R1, SitLancLDL: 5}
      - {command: withdraw, agent: $gama.ispb, amount: $amount}
      - expect: LDL0015
      - send: LDL0015R1
      - {send: LDL0006R2, bank: gama, VlrLanc: $amount, NumCtrlSTROr: $LDL0015R1.NumCtrlSTR}
      - {command: withdraw, agent: $gama.ispb, amount: $amount}
      - expect: LDL0015

  - case: transfer-stray-return
    title: A return that undoes nothing of the house's is held until an operator sends it back
    cites: Catalogue, LDL0006R2
    starts: 2026-10-20 09:00
    steps:
      - {send: LDL0006R2, bank: alfa, NumCtrlSTROr: (new)}
      - silence: two parties could return it to each other for ever
      - {command: pay, transfer: 202610200000001}   # The day's first control number.
      - {expect: LDL0006, NumCtrlSTROr: $LDL0006R2.NumCtrlSTR}
