"""Exact arithmetic on amounts."""

from decimal import MAX_PREC, ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Context, Decimal

ZERO = Decimal(0)
CENTAVO = Decimal("0.01")

# Sums and products never round in this context, whatever the caller's own is set to.
# Do not divide in it: a repeating quotient has no end.
EXACT = Context(prec=MAX_PREC)


def round_up(amount: Decimal) -> Decimal:
    """The least whole number of centavos that covers `amount`."""
    return amount.quantize(CENTAVO, ROUND_CEILING, EXACT)


def round_down(amount: Decimal) -> Decimal:
    return amount.quantize(CENTAVO, ROUND_FLOOR, EXACT)


def times(amount: Decimal, factor: Decimal) -> Decimal:
    """A product to the nearest centavo, a half going up."""
    return EXACT.multiply(amount, factor).quantize(CENTAVO, ROUND_HALF_UP, EXACT)


def plain(amount: Decimal) -> str:
    """Every digit of `amount`, with at least two decimals, no exponent and no negative zero."""
    if not amount:
        return "0.00"
    text = str(amount)  # Several times quicker than a format, and nearly always the same.
    if text[-3:-2] == ".":
        return text
    if "E" in text or "e" in text:
        text = f"{amount:f}"
    if "." not in text:
        return text + ".00"
    text = text.rstrip("0")
    return text + "00" if text[-1] == "." else text + "0" if text[-2] == "." else text


def grouped(amount: Decimal) -> str:
    """`plain`, with thousands separators, for people."""
    return f"{Decimal(plain(amount)):,f}"
