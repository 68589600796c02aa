tests: central_bank

cases:
  - case: bc-activation
    title: An activation is acknowledged and announced to everyone, unless it is another's
    cites: Catalogue, GEN0006 and GEN0007
    steps:
      - {send: GEN0006, ISPBIF: $beta.ispb}
      - {expect: GEN0006E, error: EGEN0153, on: ISPBIF}
      - send: GEN0006
      - expect: GEN0006R1
      - {expect: GEN0007, to: [house, alfa, beta, gama, delta], ISPBIFCertif: $alfa.ispb,
         CodCertifrAtv: $alfa.authority, CertifAtv: $alfa.serial, CertifDig: (any)}

  - case: bc-certificate-query
    title: Anyone's certificate can be fetched, but a stranger has none
    cites: Catalogue, GEN0008 and EGEN1001
    steps:
      - {send: GEN0008, ISPBIFCertif: $beta.ispb}
      - {expect: GEN0008R1, ISPBIFCertif: $beta.ispb, CertifDig: (any), DtHrBC: $now}
      - send: GEN0008
      - {expect: GEN0008E, error: EGEN1001, on: ISPBIFCertif}
