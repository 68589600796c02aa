"""A simulated bank's collateral messages: offering, delivering, withdrawing and asking."""

from decimal import Decimal
from typing import Any

from gateway.simulation.banks.requests import USD, BankRequests
from handlers.codes import Codes
from handlers.money.asset_lines import PAYS_A_DEBIT, selic_code
from handlers.node.step import Outbound
from handlers.settings import Bond
from schemas.catalogue.collateral_deposits import LDL1002, LDL1003, AcceptedAsset
from schemas.catalogue.collateral_queries import LDL1012, LDL1013, LDL1015
from schemas.catalogue.collateral_withdrawals import LDL1006
from schemas.catalogue.dollars import CollateralUseAnswer
from schemas.model import Message

Asset = str | Bond  # BRL, USD or a bond.


class CollateralRequests(BankRequests):
    codes = Codes()
    # The bond and quantity of each offer that is still to be delivered, by NumCtrlReqIF.
    _bond_offers: dict[str, tuple[str, int]]

    def offer(
        self, asset: Asset, quantity: Decimal, *, fund: bool = False, call: str | None = None
    ) -> Outbound:
        """`call` is the number of the LDL1001 that it answers."""
        line = self._line(LDL1002, asset, quantity, quantity, self._purpose(fund))
        if isinstance(asset, Bond):
            self._bond_offers[line["NumCtrlReqIF"]] = asset.code, int(quantity)
        return self._about(LDL1002, asset, NumCtrlLDLOr=call, Grupo_LDL1002_Atv=[line])

    def deliver(self, accepted: AcceptedAsset) -> Outbound:
        line = {
            "NumCtrlReqIFOr": accepted.NumCtrlReqIF,
            "NumCtrlActeLDLOr": accepted.NumCtrlActeLDL,
            "Grupo_LDL1003_SEL": [
                {"CtCed": self.agent.sisbacen_code, "CtCes": self._house.sisbacen_code}
            ],
        }
        return self._about(LDL1003, "bonds", Grupo_LDL1003_Atv=[line])

    def withdraw(
        self, asset: Asset, quantity: Decimal, least: Decimal | None = None, *, fund: bool = False
    ) -> Outbound:
        least = quantity if least is None else least
        line = self._line(LDL1006, asset, quantity, least, self._purpose(fund))
        return self._about(LDL1006, asset, Grupo_LDL1006_Atv=[line])

    def confirm_offset(self, granted: CollateralUseAnswer) -> Outbound:
        """The LDL1006 that follows a BMC0253."""
        asset = "USD" if granted.CodMoeda == USD else "BRL"
        line = self._line(LDL1006, asset, granted.VlrTot, granted.VlrTot, PAYS_A_DEBIT)
        return self._about(
            LDL1006, asset, NumCtrlLDLOr=granted.NumCtrlBMC, Grupo_LDL1006_Atv=[line]
        )

    def ask_holdings(self, *, fund: bool = False) -> Outbound:
        return self._query(LDL1012, **self._holder(self._purpose(fund)))

    def ask_eligible(self, kind: str = "bonds") -> Outbound:
        return self._query(LDL1013, TpAtv=self._kind(kind))

    def ask_prices(self) -> Outbound:
        return self._query(LDL1015, DtCot=self.today, IndrPrzLiquid=0)

    def _line(
        self, model: type[Message], asset: Asset, quantity: Decimal, least: Decimal, purpose: int
    ) -> dict[str, Any]:
        line = self._holder(purpose) | {"NumCtrlReqIF": self._new_number()}
        detail: dict[str, Any]
        if isinstance(asset, Bond):
            # Sisbacen codes stand in for Selic accounts.
            form, line["DtVenc"] = "SEL", asset.matures_on
            detail = {"CtCed": self._house.sisbacen_code, "CtCes": self.agent.sisbacen_code}
            detail |= {"IdentdTitSEL": selic_code(asset), "QtdTit": quantity, "QtdMinTit": least}
        elif asset == "USD":
            form, detail = "ME", {"CodMoeda": USD, "VlrME": quantity, "VlrMinME": least}
        else:
            form, detail = "Otr", {"TpOtrAtv": self.codes.asset_reais, "IdentdOtrAtv": "BRL"}
            detail |= {"Vlr": quantity, "VlrMin": least}
        return line | {f"Grupo_{model.code}_{form}": [detail]}

    def _purpose(self, fund: bool) -> int:
        return self.codes.purpose_fund if fund else self.codes.purpose_collateral

    def _holder(self, purpose: int) -> dict[str, Any]:
        return {"TpTitlar": self.codes.holder, "CodTitlar": self.agent.ispb, "FinlddCob": purpose}

    def _kind(self, asset: Asset) -> int:
        kinds: dict[Asset, int] = {"BRL": self.codes.asset_reais, "USD": self.codes.asset_dollars}
        return kinds.get(asset, self.codes.asset_bonds)

    def _about(self, model: type[Message], asset: Asset, **tags: Any) -> Outbound:
        tags |= {"TpAtv": self._kind(asset), "TpReq": self.codes.voluntary}
        return self._to_house(model, CNPJEntRespons=self.agent.cnpj, **tags)

    def _query(self, model: type[Message], **tags: Any) -> Outbound:
        return self._to_house(model, CNPJEntRespons1_2=self.agent.cnpj, TpRet="M", **tags)
