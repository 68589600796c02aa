tests: central_bank

cases:
  - case: bc-lists-contracts
    title: A contract is listed for the house and its banks, and for no other bank
    cites: Catalogue, CAM0056
    needs: fresh
    steps:
      - do: buyer_registers
      - do: seller_confirms
      - send: CAM0056
      - expect: CAM0056R1
      - send: CAM0008
      - expect: CAM0008R1
      - {expect: CAM0008R2, to: buyer, TpPosComprd_Vendd: C}
      - {expect: CAM0008R2, to: seller, TpPosComprd_Vendd: V}
      - {send: CAM0056, RegOpCaml: $number}
      - {expect: CAM0056R1, lines: [{CNPJBaseCamr: $house.base, CNPJIFCompdor: $buyer.cnpj, CNPJIFVendd: $seller.cnpj}]}
      - {send: CAM0056, from: beta}
      - {expect: CAM0056R1, lines: [{CNPJBaseCamr: $house.base, CNPJIFCompdor: $buyer.cnpj, CNPJIFVendd: $seller.cnpj}]}
      - {send: CAM0056, from: gama}
      - expect: CAM0056R1
      - {send: CAM0056, HrIni: "23:00:00"}
      - expect: CAM0056R1
      - {send: CAM0056, TpRet: Z}
      - {expect: CAM0056E, error: EGEN0028, on: TpRet}
