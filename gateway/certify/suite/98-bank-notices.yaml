# What Banco Central tells everyone, and a bank's own certificates.
tests: bank

cases:
  - case: bank-takes-routine-notices
    title: Banco Central's routine notices are taken in, and never answered
    cites: Catalogue, GEN0005, GEN0007, GEN0018 and GEN0021
    feature: notices
    steps:
      - {send: GEN0005, to: alfa}
      - {send: GEN0007, to: alfa}
      - {send: GEN0018, to: alfa}
      - {send: GEN0021, to: alfa}
      - do: still_answers

  - case: bank-activates-a-certificate
    title: The bank asks to activate a certificate, and takes a refusal and then an answer
    cites: Catalogue, GEN0006
    feature: certificates
    steps:
      - {ask: "Activate certificate $alfa.serial of authority $alfa.authority in SPB01 (GEN0006).", action: activate, authority: $alfa.authority, serial: $alfa.serial}
      - {expect: GEN0006}
      - {send: GEN0006E, error: EGEN1018, on: CertifAtv}
      - {ask: "Activate it again.", action: activate, authority: $alfa.authority, serial: $alfa.serial}
      - {expect: GEN0006}
      - send: GEN0006R1
      - do: still_answers

  - case: bank-fetches-a-certificate
    title: The bank asks for a certificate, and takes a refusal and then an answer
    cites: Catalogue, GEN0008
    feature: certificates
    steps:
      - {ask: "Ask for the certificate of 99999999 (GEN0008).", action: fetch, participant: "99999999"}
      - {expect: GEN0008, DomSist: (any)}
      - {send: GEN0008E, error: EGEN1001, on: ISPBIFCertif}
      - {ask: "Ask for it again.", action: fetch, participant: "99999999"}
      - {expect: GEN0008, DomSist: (any)}
      - send: GEN0008R1
      - do: still_answers
