"""Roles, metrics, and the account types of table 1."""

from enum import StrEnum


class Role(StrEnum):
    PNP = "PNP"  # The participant executes the client's orders.
    DREP = "DREP"  # It receives the client's trades by give-up.


class Metric(StrEnum):
    RMKT = "RMKT"
    RMKTN = "RMKTN"
    SDP = "SDP"
    SFD = "SFD"
    SPDA = "SPDA"
    SPTA = "SPTA"
    SPVD = "SPVD"


class Group(StrEnum):
    DEFINITIVE = "definitive"
    TRANSITORY = "transitory"


class AccountType(StrEnum):
    NORMAL = "normal"
    GIVE_UP_DESTINATION = "give_up_destination"
    ERROR = "error"
    OPERATIONAL_ERROR = "operational_error"
    GIVE_UP_ORIGIN = "give_up_origin"
    MASTER = "master"
    ADMINCON = "admincon"
    FINTERMO = "fintermo"
    MARKET_MAKER = "market_maker"
    INTERMEDIARY = "intermediary"
    CAPTURE = "capture"
    BROKERAGE_DESTINATION = "brokerage_destination"
    MASTER_GIVE_UP_ORIGIN = "master_give_up_origin"
    MASTER_OF_ORIGINS = "master_of_origins"
    BROKERAGE_ORIGIN = "brokerage_origin"


# Their trades settle elsewhere, so they bring execution risk. The rest bring settlement risk.
EXECUTION_TYPES = frozenset(
    {
        AccountType.GIVE_UP_ORIGIN,
        AccountType.MASTER_GIVE_UP_ORIGIN,
        AccountType.MASTER_OF_ORIGINS,
        AccountType.BROKERAGE_ORIGIN,
    }
)
DESTINATION_TYPES = frozenset({AccountType.GIVE_UP_DESTINATION, AccountType.BROKERAGE_DESTINATION})
_DEFINITIVE = {
    None,  # An account of no stated type is taken as a normal one.
    AccountType.NORMAL,
    AccountType.GIVE_UP_DESTINATION,
    AccountType.ERROR,
    AccountType.OPERATIONAL_ERROR,
    AccountType.GIVE_UP_ORIGIN,
}
GROUP_OF = {
    kind: Group.DEFINITIVE if kind in _DEFINITIVE else Group.TRANSITORY
    for kind in (None, *AccountType)
}
