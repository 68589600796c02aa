"""What follows a contract, however the trade was made."""

from handlers.book.trade import Trade
from handlers.house import House
from handlers.requests import control_number
from handlers.settlement import billing
from schemas.catalogue.otc import BMC0005


def announce_contract(house: House, trade: Trade) -> None:
    numbers = trade.numbers
    for ispb, number, side in ((trade.buyer, numbers[0], "C"), (trade.seller, numbers[-1], "V")):
        nuop = house.new_nuop()
        notice = BMC0005(
            NumCtrlBMC=control_number(nuop),
            ISPBIF=ispb,
            ChACAM=trade.key,
            CodSISBACENCamr=house.settings.house.sisbacen_code,
            RegOpCaml=number,
            TpOpCAM=side,
            DtHrBMC=house.now,
            DtMovto=house.today,
        )
        house.send(notice, ispb, nuop, trade.id)
    trade.notice = int(control_number(nuop)) - 1
    billing.take_in(house, trade)
