cases:
  - case: notices-taken
    title: Banco Central's routine notices are taken in, and never answered
    cites: Catalogue, GEN0005, GEN0007, GEN0018 and GEN0021
    steps:
      - {send: GEN0005, to: house}
      - {send: GEN0007, to: house}
      - {send: GEN0018, to: house}
      - {send: GEN0021, to: house}
      - silence
      - do: contract

  - case: certificate-activated
    title: The house asks to activate a certificate, takes a refusal, and asks again
    cites: Catalogue, GEN0006
    steps:
      - {command: activate_certificate, domain: SPB01, authority: $house.authority, serial: $house.serial}
      - {expect: GEN0006, from: house, ISPBIF: $house.ispb}
      - {send: GEN0006E, error: EGEN1018, on: CertifAtv}
      - {command: activate_certificate, domain: SPB01, authority: $house.authority, serial: $house.serial}
      - {expect: GEN0006, from: house, ISPBIF: $house.ispb}
      - {send: GEN0006R1, ISPBIF: $house.ispb}
      - clock: +5m
      - silence

  - case: certificate-fetched
    title: The house asks for a participant's certificate, and takes a refusal and then an answer
    cites: Catalogue, GEN0008
    steps:
      - {command: fetch_certificate, domain: SPB01, participant: "99999999"}
      - {expect: GEN0008, from: house, ISPBIF: $house.ispb}
      - {send: GEN0008E, error: EGEN1001, on: ISPBIFCertif}
      - {command: fetch_certificate, domain: SPB01, participant: "99999999"}
      - {expect: GEN0008, from: house, ISPBIF: $house.ispb}
      - {send: GEN0008R1, ISPBIF: $house.ispb}
      - clock: +5m
      - silence
