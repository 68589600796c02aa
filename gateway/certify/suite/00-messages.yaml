# What a message holds unless a step says otherwise. The same entry serves to send it and to expect
# it. An optional tag that is named nowhere must be absent.

# The trade in hand. `set` and `do` change these for the rest of a case.
values:
  buyer: alfa
  seller: beta
  usd: 10000.00
  rate: 5.0125
  brl: 50125.00
  settles: $d2
  number: (new)         # Its RegOpCaml.
  other_number: (new)   # The seller's, where each side has one.
  match: (new)          # The trading system's id for an electronic trade.
  party: alfa           # Whom a flow is about.
  amount: 0

# For a tag that a message requires. $bank is the bank that sends or receives the message.
tags:
  NumCtrlIF: (new)
  NumCtrlIF_LDL: (new)
  NumCtrlCamr: (new)
  NumCtrlBMC: (new)
  NumCtrlLDL: (new)
  NumCtrlSTR: (new)
  NumRefSWIFTBMC: (new)
  ISPBIF: $bank.ispb
  ISPBLDL: $house.ispb
  ISPBEmissor: $from.ispb
  ISPBDestinatario: $to.ispb
  CNPJIF: $bank.cnpj
  CNPJNLiqdant: $bank.cnpj
  CNPJBaseIF: $bank.base
  CNPJBaseIF_Camr: $to.base
  CNPJCamr: $house.cnpj
  CNPJBaseCamr: $house.base
  CNPJIFCompdor: $buyer.cnpj
  CNPJIFVendd: $seller.cnpj
  CodSISBACENIF: $bank.sisbacen
  CodSISBACENCamr: $house.sisbacen
  CodSWIFTBcoCorrespBMC: $house.bic
  NumCtBcoCorrespBMC: $house.account
  CodSWIFTIF: $bank.bic
  NumCtBcoCorrespIF: $bank.account
  RegOpCaml: $number
  ChACAM: $CAM0053.ChACAM
  CodMoedaISO: USD
  CodMoeda: 220
  VlrME: $usd
  TaxCam: $rate
  VlrMN: $brl
  VlrLanc: $brl
  VlrResultLiqdNLiqdant: $VlrLanc
  VlrNLiqdant: $VlrLanc
  DtEntrMN: $settles
  DtEntrME: $settles
  DtLiquid: $settles
  DtMovto: $today
  DtContr: $today
  DtDep: $today
  DtIni: $today
  DtFim: $today
  DtRef: $today
  DtHrBC: $now
  DtHrBMC: $now
  DtHrLDL: $now
  DtHrIF: $now
  DtHrSit: $now
  DtHrPart: $now
  IndrGiro: N
  IndrLinha: N
  IndrActe: S
  CanOpInterbanc: 1
  SitLancLDL: 1
  SitLancSTR: 1
  TpInf: D
  # A certificate of a participant that is not on the test network.
  ISPBIFCertif: 99999999
  CodCertifrAtv: 5
  CertifAtv: 00000000000000000000000000000A01
  CertifDig: VEVTVA==
  MsgECO: Olá, câmara
  # Banco Central assigns these. The values are illustrative.
  NumSeqEvtCAMContr: 1
  NumSeqEvtCAMLiquid: 2
  CodFatoNatu: 90302
  CodCliNatu: 00
  IndrAvalNatu: N
  CodPagdr_RecbdrExtrNatu: 00
  CodGrpNatu: 90

# An R1 or an E form goes back to whoever sent the request, under its NUOp and control number.
messages:
  # Over the counter
  CAM0006: {from: buyer, to: bc, CodIdentdNegc: (optional)}
  CAM0006R2: {from: bc, to: seller}
  CAM0006R3: {from: bc, to: house}
  CAM0007: {from: seller, to: bc}
  CAM0007R2: {from: bc, to: buyer}
  CAM0007R3: {from: bc, to: house}
  CAM0008: {from: house, to: bc}
  CAM0008R2: {from: bc, NumSeqEvtCAMContr: 1, NumSeqEvtCAMLiquid: 2, CodMoedaISOPos: USD, VlrPosMoeda: $usd}
  BMC0005: {from: house, ChACAM: (any)}
  CAM0055: {from: bc, to: house}
  CAM0005: {from: buyer, to: bc}
  CAM0005R2: {from: bc, to: seller}
  CAM0005R3: {from: bc, to: house}

  # Electronic
  CAM0053: {from: house, to: bc, ChACAM: (new)}
  BMC0015: {from: house, IdentdNegBMC: (optional), DtHrBCOr: $CAM0053R1.DtHrBC}
  CAM0054: {to: bc}
  CAM0054R2: {from: bc, to: house}

  # Queries and lists
  BMC0201: {from: alfa, to: house}
  BMC0205: {from: alfa, to: house}
  BMC0206: {from: alfa, to: house}
  BMC0250: {from: alfa, to: house}
  LDL0023: {from: alfa, to: house}
  LDL0026: {from: alfa, to: house}
  BMC0004: {from: house}
  BMC0112: {from: house}
  LDL0024: {from: house}
  LDL0028: {from: house}
  LDL0029: {from: house}

  # Reais
  LDL0001: {from: house, lines: [{}]}
  LDL0002: {from: house, to: bc, NumSeqCicloLiquid: 1}
  LDL0003: {to: house, NumCtrlLDLOr: $LDL0001.NumCtrlLDL, VlrLanc: $LDL0001.VlrLanc,
            TpDeb_Cred: $LDL0001.TpDeb_Cred, lines: [{TpConf_Divg: C}]}
  LDL0004: {from: buyer, to: bc, NumCtrlLDLOr: $LDL0001.NumCtrlLDL}
  LDL0004R2: {from: bc, to: house, bank: buyer, NumCtrlLDLOr: $LDL0001.NumCtrlLDL}
  LDL0005: {from: house, to: bc, bank: seller, NumCtrlLDLOr: $LDL0001.NumCtrlLDL, ISPBIFCredtd: $bank.ispb}
  LDL0005R2: {from: bc, to: seller, ISPBIFCredtd: $bank.ispb}
  LDL0006: {from: house, to: bc, bank: buyer, ISPBIF_LDLDebtd: $house.ispb, ISPBIF_LDLCredtd: $bank.ispb,
            NumCtrlSTROr: $LDL0004R2.NumCtrlSTR}
  LDL0006R1: {ISPBIF_LDLDebtd: $to.ispb}
  LDL0006R2: {from: bc, to: house, ISPBIF_LDLDebtd: $bank.ispb, ISPBIF_LDLCredtd: $to.ispb}

  # Dollars
  BMC0101: {from: house, to: seller}
  BMC0102: {from: seller, to: house, NumCtrlBMCOr: $BMC0101.NumCtrlBMC}
  BMC0103: {from: house, to: buyer, NumRefSWIFTBMC: $usd_payment.reference}
  BMC0111: {from: house, to: delta, CodPcaIFCompra: 1, CodPcaIFVenda: 1}
  BMC0253: {from: alfa, to: house}
  usd_payment: {from: house, to: buyer, id: (new), reference: (new), value_date: $today, amount: $usd,
                agent: $to.ispb, to_bic: $to.bic, to_account: $to.account,
                from_bic: $house.bic, from_account: $house.account}
  usd_return: {from: house, to: seller, id: (new), reference: (new), value_date: $today,
               from_bic: $house.bic, from_account: $house.account}

  # Deposits and charges
  LDL0013: {from: house, to: party, VlrLanc: $amount}
  BMC0252: {from: house, to: party, NumCtrlBMC: $LDL0013.NumCtrlLDL, TpDep: G, VlrTot: $amount,
            VlrDifTax: 0, VlrGar: $amount, VlrCstCorresp: 0, VlrCstCamr: 0}
  LDL0014: {from: party, to: bc, NumCtrlLDLOr: $LDL0013.NumCtrlLDL, VlrLanc: $amount}
  LDL0014R2: {from: bc, to: house, bank: party, NumCtrlLDLOr: $LDL0013.NumCtrlLDL, VlrLanc: $amount}
  LDL0015: {from: house, to: bc, bank: party, VlrLanc: $amount, lines: [{TpMovtc: 2}]}
  LDL0015R2: {from: bc, to: party, VlrLanc: $amount, lines: [{TpMovtc: 2}]}

  # General
  GEN0001: {from: alfa, to: house}
  GEN0001R1: {MsgECO: $request.MsgECO}
  GEN0003: {from: alfa, to: house}
  GEN0005: {from: bc, TxtComncd: Aviso de teste}
  GEN0006: {from: alfa, to: bc, CodCertifrAtv: $from.authority, CertifAtv: $from.serial}
  GEN0007: {from: bc}
  GEN0008: {from: alfa, to: bc}
  GEN0018: {from: bc, DtAtvcCertif: 2099-01-05}
  GEN0021: {from: bc, ISPBPrestd: $bc.ispb, DtHrPrestd: $now,
            lines: [{CodGrd: STR01, DtHrAbert: $now, DtHrFcht: $now, TpHrio: E}]}
  GEN0012: {from: alfa, to: house, TpTransm: U}
  GEN0004: {from: house, to: bc, DomSist: (any), NumMQ: (optional), NUOpOr: (optional), Hist: (optional)}
