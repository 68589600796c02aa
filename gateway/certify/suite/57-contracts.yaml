# CAM0056: Banco Central's own list of contracts.
tags:
  NumCtrlIF_Camr: (new)
  DtMovtoCAM: $today
  SitCons: 1

messages:
  CAM0056: {from: house, to: bc, CNPJBaseIF_Camr: $from.base}

flows:
  acceptance_unanswered:
    - do: register
    - {expect: CAM0008, IndrActe: S}
    - clock: +2m
    - {expect: CAM0056, RegOpCaml: $number}

cases:
  - case: contracts-settle-a-decision
    title: An acceptance that was never answered becomes a contract if Banco Central lists it
    cites: Catalogue, CAM0056
    needs: fresh
    settings: {messages: {contract_queries: true}, house: {resends: 0}}
    steps:
      - do: acceptance_unanswered
      - {send: CAM0056R1, lines: [{}]}
      - do: announced
      - send: CAM0008R1
      - silence: the late reply announces nothing again

  - case: contracts-prove-nothing
    title: A list with other terms, an empty list and a refusal all leave the trade waiting
    cites: Catalogue, CAM0056
    needs: fresh
    settings: {messages: {contract_queries: true}, house: {resends: 0}}
    steps:
      - do: acceptance_unanswered
      - {send: CAM0056R1, lines: [{VlrME: 10000.01}]}
      - do: acceptance_unanswered
      - send: CAM0056R1
      - do: acceptance_unanswered
      - {send: CAM0056E, error: ECAM0300, on: DtMovto}
      - send: CAM0008R1
      - do: announced
