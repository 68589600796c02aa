"""The catalogue's error codes, and the exceptions of this package."""

from enum import StrEnum


class EGEN(StrEnum):
    MALFORMED_XML = "EGEN0001"
    NO_BCMSG = "EGEN0002"
    NO_SISMSG = "EGEN0003"
    UNKNOWN_SENDER = "EGEN0005"
    SENDER_MAY_NOT_SEND_THIS = "EGEN0006"
    SENDER_MAY_NOT_USE_QUEUE = "EGEN0007"
    WRONG_RECEIVER = "EGEN0009"
    NUOP_ALREADY_USED = "EGEN0011"
    NUOP_NOT_THE_SENDERS = "EGEN0012"
    BAD_NUOP = "EGEN0013"
    UNKNOWN_CODE = "EGEN0015"
    BAD_CONTENT = "EGEN0023"
    MESSAGE_NOT_FOUND = "EGEN0027"
    NOT_UTF16BE = "EGEN0034"
    BAD_NAMESPACE = "EGEN0035"
    BAD_DOMAIN = "EGEN0036"
    FAILS_THE_XSD = "EGEN0043"
    BAD_CONTINUATION = "EGEN0047"
    PROCESSING_ERROR = "EGEN0050"
    BAD_CHARACTER = "EGEN0061"
    TOO_LARGE = "EGEN0081"
    SENDER_DIFFERS_INSIDE = "EGEN0153"


class ECAM(StrEnum):
    AMOUNTS_AND_RATE_DISAGREE = "ECAM0126"
    OUT_OF_HOURS = "ECAM0300"
    NOT_A_BUSINESS_DAY = "ECAM0503"
    BAD_BUSINESS_DATE = "ECAM0513"
    CONTROL_NUMBER_REUSED = "ECAM0515"
    AMOUNT_NOT_POSITIVE = "ECAM0520"
    DATES_DIFFER = "ECAM0587"
    SETTLEMENT_DATE_OUT_OF_RANGE = "ECAM0593"
    OPERATION_UNKNOWN_OR_NOT_YOURS = "ECAM0641"
    OUT_OF_ORDER = "ECAM0900"
    ALREADY_CONFIRMED = "ECAM0901"
    EXPIRED = "ECAM0904"
    BUYER_IS_SELLER = "ECAM0905"
    NOT_EXPIRED = "ECAM0912"


class InvalidMessage(Exception):
    """A message that cannot be taken in. `code` is the one for its GEN0004."""

    def __init__(self, code: EGEN, reason: str) -> None:
        super().__init__(f"{code}: {reason}")
        self.code = code
        self.reason = reason


class SchemaSetError(Exception):
    """A set of XSDs cannot be read, or refuses a message that we wrote."""
