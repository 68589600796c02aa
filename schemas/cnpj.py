"""A CNPJ's check digits, which the XSD does not check."""


def check_digits(cnpj: str) -> str:
    """What the last two characters should be. A letter is worth its ASCII code less 48."""
    text = cnpj[:12]
    for _ in range(2):
        total = sum((ord(x) - 48) * (2 + place % 8) for place, x in enumerate(reversed(text)))
        text += str(0 if total % 11 < 2 else 11 - total % 11)
    return text[12:]
