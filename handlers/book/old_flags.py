"""Flags as store formats 0001 and 0002 kept them: English sentences, which are read as phrases.

This runs as each record is read, so it also serves a store that is opened only for reading.
"""

import re

from handlers.node.phrases import Phrase, Text

_SENTENCES = {
    "unbilled": "it was still being formalized when the payment requests went out",
    "stranded": "it was contracted too late for its date's settlement, and needs carry_trade",
    "stalled": "its formalization has stopped, and needs retry_formalization or substitute",
    "confirmations_overdue": "the banks have not both confirmed it, and no CAM0055 has come",
    "expiry_after_contract": "a CAM0055 came for a trade that is contracted, and stays so",
    "one_side_acknowledged": "Banco Central acknowledged our acceptance of one side only",
    "rejection_acknowledged": "Banco Central acknowledged an earlier rejection of this trade",
    "notice_overdue": r"(?P<message>\w+) has not come, and neither has a CAM0055",
    "unanswered": r"Banco Central has not answered (?P<message>\w+) (?P<control>\w+)",
    "decision_refused": r"Banco Central refused CAM0008 (?P<control>\w+): (?P<faults>.*)",
    "reinstated": r"reinstated: CAM0008R1 came when the trade was already (?P<status>\w+)",
    "contracted_after_all": r"contracted as (?P<key>\w+) after all; (?P<other>\w+) must not be",
    "confirmed_after_giving_up": (
        r"both banks confirmed (?P<key>\w+), which was given up: have Banco Central void it"
    ),
}


def upgraded(flag: Text) -> Text:
    """Any other sentence quotes a bank's name or words. It stays as it is until it is cleared."""
    if isinstance(flag, str):
        for code, sentence in _SENTENCES.items():
            if found := re.fullmatch(sentence, flag):
                return Phrase(code, dict(found.groupdict()))
    return flag
