"""The short cuts for long columns of names miss no twins."""

import pytest

from gateway.tables.names import check_names

CODES = [f"{number:014}" for number in range(160_000)]


@pytest.mark.parametrize(
    ("names", "twins"),
    [
        (["007", "070", "700"], False),
        (["007", "070", "07"], True),
        (["007", "7", "1", "123"], True),
        ([*CODES, "Fundo Ipê"], False),
        ([*CODES, "12"], True),
        (["FUNDO IPE", *CODES, "Fundo Ipê"], True),
    ],
)
def test_twins_are_found_wherever_they_are(caplog, names, twins):
    check_names("limits.csv", "client", "\0".join(names))
    assert ("counted apart" in caplog.text) == twins
