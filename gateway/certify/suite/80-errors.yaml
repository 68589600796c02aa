cases:
  - case: error-malformed
    title: Broken XML is reported, and its NUOp stays free for a corrected copy
    cites: Catalogue, EGEN0001
    steps:
      - {send: CAM0006R3, replace: </DOC>, by: ""}
      - {expect: GEN0004, ErroGEN: EGEN0001}
      - {send: CAM0006R3, NUOp: $CAM0006R3.NUOp}
      - send: CAM0007R3
      - do: accepted

  - case: error-entity
    title: A document type declaration is refused
    cites: Catalogue, EGEN0001
    steps:
      - {send: GEN0001, replace: "<DOC ", by: '<!DOCTYPE DOC [<!ENTITY a "b">]><DOC '}
      - {expect: GEN0004, to: alfa, ErroGEN: EGEN0001}

  - case: error-missing-segment
    title: A document has no BCMSG, or no SISMSG
    cites: Catalogue, EGEN0002 and EGEN0003
    steps:
      - {send: GEN0001, replace: BCMSG, by: HEADER}
      - {expect: GEN0004, to: alfa, ErroGEN: EGEN0002}
      - {send: GEN0001, replace: SISMSG, by: BODY}
      - {expect: GEN0004, to: alfa, ErroGEN: EGEN0003}

  - case: error-forged-r3
    title: Only Banco Central may send an R3, and a bank's makes no trade
    cites: Catalogue, EGEN0006
    steps:
      - {send: CAM0006R3, from: alfa}
      - {expect: GEN0004, to: alfa, ErroGEN: EGEN0006, NUOpOr: $CAM0006R3.NUOp}
      - {send: CAM0007R3, from: beta}
      - {expect: GEN0004, to: beta, ErroGEN: EGEN0006, NUOpOr: $CAM0007R3.NUOp}

  - case: error-anothers-queue
    title: A bank claims to be another, and the report goes to the queue's owner
    cites: Catalogue, EGEN0007 and EGEN9912
    steps:
      - {send: GEN0001, from: alfa, via: beta}
      - {expect: GEN0004, to: beta, ErroGEN: EGEN0007 (or) EGEN9912}

  - case: error-wrong-receiver
    title: A message is addressed to someone else, outside or inside
    cites: Catalogue, EGEN0009 and EGEN0153
    steps:
      - {send: GEN0001, IdentdDestinatario: 99999999}
      - {expect: GEN0004, to: alfa, ErroGEN: EGEN0009, NUOpOr: $GEN0001.NUOp}
      - {send: GEN0001, ISPBDestinatario: 99999999}
      - {expect: GEN0001E, error: EGEN0009, on: ISPBDestinatario}
      - {send: GEN0001, ISPBEmissor: $beta.ispb}
      - {expect: GEN0001E, error: EGEN0153, on: ISPBEmissor}

  - case: error-nuop-reused
    title: Other terms under a used NUOp are refused, and the first terms stand
    cites: Catalogue, EGEN0011
    steps:
      - send: CAM0006R3
      - {resend: CAM0006R3, VlrME: 20000, VlrMN: 100250}
      - {expect: GEN0004, ErroGEN: EGEN0011, NUOpOr: $CAM0006R3.NUOp}
      - send: CAM0007R3
      - do: accepted

  - case: error-bad-nuop
    title: A request's NUOp is another's, or holds no date
    cites: Catalogue, EGEN0012 and EGEN0013
    steps:
      - {send: GEN0001, NUOp: 99999999202610200000001}
      - {expect: GEN0004, to: alfa, ErroGEN: EGEN0012, NUOpOr: $GEN0001.NUOp}
      - {send: CAM0006R3, NUOp: 99999999202613320000001}
      - {expect: GEN0004, ErroGEN: EGEN0013, NUOpOr: $CAM0006R3.NUOp}

  - case: error-unknown-code
    title: A message code is not in the catalogue
    cites: Catalogue, EGEN0015
    steps:
      - {send: GEN0001, replace: GEN0001, by: GEN0999}
      - {expect: GEN0004, to: alfa, ErroGEN: EGEN0015}

  - case: error-not-offered
    title: A message is in the catalogue, and the house does not offer it
    cites: Catalogue, EGEN0154
    steps:
      - {send: GEN0001, replace: GEN0001, by: GEN0014}
      - {expect: GEN0004, to: alfa, ErroGEN: EGEN0154}

  - case: error-parts
    title: Each fault in a long message's parts has its own code
    cites: Catalogue, EGEN0038, EGEN0040, EGEN0045 and EGEN0087
    steps:
      - {send: BMC0253, Grupo_Seq: [{NumSeq: 0, IndrCont: S}], lines: [{VlrTot: 1, CodMoedaSldDevdr: 790}]}
      - {expect: GEN0004, to: alfa, ErroGEN: EGEN0045}
      - {resend: BMC0253, Grupo_Seq: [{NumSeq: 999999999, IndrCont: S}]}
      - {expect: GEN0004, to: alfa, ErroGEN: EGEN0087}
      - {resend: BMC0253, Grupo_Seq: [{NumSeq: 3, IndrCont: S}]}
      - {resend: BMC0253, Grupo_Seq: [{NumSeq: 2, IndrCont: N}]}
      - {expect: GEN0004, to: alfa, ErroGEN: EGEN0038}
      - {resend: BMC0253, Grupo_Seq: [{NumSeq: 1, IndrCont: S}], NumCtrlIF: OTHER}
      - {expect: GEN0004, to: alfa, ErroGEN: EGEN0040}

  - case: network-contingency
    title: Banco Central writes in a bank's name, and the bank gets the answer
    cites: Catalogue, IdentdContg
    steps:
      - {send: GEN0001, IdentdContg: $alfa.ispb, NUOp: 00038166202610209999999}
      - expect: GEN0001R1

  - case: error-another-house
    title: An R3 names another clearing house
    cites: Catalogue, EGEN0023
    steps:
      - {send: CAM0006R3, CNPJCamr: 98765432000198, CNPJBaseCamr: 98765432}
      - {expect: GEN0004, ErroGEN: EGEN0023, NUOpOr: $CAM0006R3.NUOp}

  - case: error-reply-to-nothing
    title: A reply quotes no request of the house's
    cites: Catalogue, EGEN0027
    steps:
      - {send: CAM0008R1, from: bc, to: house}
      - {expect: GEN0004, ErroGEN: EGEN0027, NUOpOr: $CAM0008R1.NUOp}

  - case: error-encoding
    title: A body in UTF-8 or in UTF-16LE is refused
    cites: Catalogue, EGEN0034
    steps:
      - {send: GEN0001, encoding: utf-8}
      - {expect: GEN0004, to: alfa, ErroGEN: EGEN0034}
      - {send: GEN0001, encoding: utf-16-le}
      - {expect: GEN0004, to: alfa, ErroGEN: EGEN0034}

  - case: error-namespace
    title: A message is in another group's namespace
    cites: Catalogue, EGEN0035
    steps:
      - {send: CAM0006R3, replace: /MES/, by: /SPB/}
      - {expect: GEN0004, ErroGEN: EGEN0035}

  - case: error-domain
    title: A CAM message travels in the payments domain
    cites: Catalogue, EGEN0036
    steps:
      - {send: CAM0006R3, DomSist: SPB01}
      - {expect: GEN0004, ErroGEN: EGEN0036, NUOpOr: $CAM0006R3.NUOp}

  - case: error-schema
    title: A field is missing, is unknown, or has a decimal comma
    cites: Catalogue, EGEN0043
    steps:
      - {send: CAM0006R3, TaxCam: (absent)}
      - {expect: GEN0004, ErroGEN: EGEN0043, NUOpOr: $CAM0006R3.NUOp}
      - {send: CAM0006R3, replace: <VlrME>, by: <Obs>1</Obs><VlrME>}
      - {expect: GEN0004, ErroGEN: EGEN0043, NUOpOr: $CAM0006R3.NUOp}
      - {send: CAM0006R3, VlrME: "10000,00"}
      - {expect: GEN0004, ErroGEN: EGEN0043, NUOpOr: $CAM0006R3.NUOp}

  - case: error-continuation
    title: A message that is never long claims to have more parts
    cites: Catalogue, EGEN0044
    steps:
      - {send: CAM0006R3, Grupo_Seq: [{NumSeq: 1, IndrCont: S}]}
      - {expect: GEN0004, ErroGEN: EGEN0044, NUOpOr: $CAM0006R3.NUOp}

  - case: error-character
    title: A character is outside the catalogue's set
    cites: Catalogue, EGEN0061
    steps:
      - {send: GEN0001, MsgECO: "10 €"}
      - {expect: GEN0004, to: alfa, ErroGEN: EGEN0061}

  - case: error-size
    title: BCMSG is over 2,768 characters
    cites: Catalogue, EGEN0081
    steps:
      - {send: GEN0001, padding: 2768}
      - {expect: GEN0004, to: alfa, ErroGEN: EGEN0081}

  - case: error-is-never-answered
    title: A GEN0004 or an E form gets no answer, even a faulty one
    cites: Catalogue, GEN0004
    steps:
      - {send: GEN0004, from: alfa, to: house, DomSist: SPB01, ErroGEN: EGEN0001}
      - {send: GEN0004, from: alfa, to: house, DomSist: SPB01, ErroGEN: EGEN0001, DtHrPart: never}
      - {send: CAM0008E, from: bc, to: house, error: ECAM0641, on: RegOpCaml}
      - silence

  # The envelope

  - case: security-sealed-trade
    title: A trade is contracted with every message signed and encrypted
    cites: Operations manual 6.2 a
    needs: security
    steps:
      - do: contract

  - case: security-unsigned
    title: An echo may come with no envelope, and nothing else may
    cites: Operations manual 6.2 a; security header, EGEN9901
    steps:
      - {send: GEN0001, damage: unsealed}
      - expect: GEN0001R1
      - {send: CAM0006R3, damage: unsealed}
      - {expect: GEN0004, ErroGEN: EGEN9901}

  - case: security-tampered
    title: A changed secret, signature or body gets one and the same code
    cites: Operations manual 6.2 a; security header, EGEN9911 and EGEN9915
    steps:
      - {send: CAM0006R3, damage: C14}
      - {expect: GEN0004, ErroGEN: EGEN9911}
      - {send: CAM0006R3, damage: C15}
      - {expect: GEN0004, ErroGEN: EGEN9911}
      - {send: CAM0006R3, damage: body}
      - {expect: GEN0004, ErroGEN: EGEN9911}
      - {send: CAM0006R3, damage: length}
      - {expect: GEN0004, ErroGEN: EGEN9915}

  - case: security-anothers-key
    title: A bank signs what claims to be Banco Central's
    cites: Operations manual 6.2 a; security header, EGEN9912
    steps:
      - {send: CAM0006R3, signer: alfa}
      - {expect: GEN0004, ErroGEN: EGEN9912}

  - case: security-header-fields
    title: Each field of the security header has its own code
    cites: Operations manual 6.2 a; security header, EGEN9902 to EGEN9919
    steps:
      - {send: CAM0006R3, damage: C02}
      - {expect: GEN0004, ErroGEN: EGEN9902}
      - {send: CAM0006R3, damage: C06}
      - {expect: GEN0004, ErroGEN: EGEN9903}
      - {send: CAM0006R3, damage: C07}
      - {expect: GEN0004, ErroGEN: EGEN9904}
      - {send: CAM0006R3, damage: C08}
      - {expect: GEN0004, ErroGEN: EGEN9905}
      - {send: CAM0006R3, damage: C09}
      - {expect: GEN0004, ErroGEN: EGEN9906}
      - {send: CAM0006R3, damage: C10}
      - {expect: GEN0004, ErroGEN: EGEN9907}
      - {send: CAM0006R3, damage: C11}
      - {expect: GEN0004, ErroGEN: EGEN9908}
      - {send: CAM0006R3, damage: C12}
      - {expect: GEN0004, ErroGEN: EGEN9909}
      - {send: CAM0006R3, damage: C13}
      - {expect: GEN0004, ErroGEN: EGEN9910}
      - {send: CAM0006R3, damage: C05}
      - {expect: GEN0004, ErroGEN: EGEN9918}
      - {send: CAM0006R3, damage: C04}
      - {expect: GEN0004, ErroGEN: EGEN9919}
