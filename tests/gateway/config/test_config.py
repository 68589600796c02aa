import shutil
from importlib.resources import files

import pytest

from gateway.config import load_codec, load_settings
from gateway.errors import Unusable
from tests.support import cli
from tests.support.house import configuration
from tests.support.messages import A

TEXT = cli.toml(configuration(agents={A: {"name": "Banco Ação"}}, store="data/house.db"))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "house.toml"


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n").encode("cp1252"),
        TEXT.replace("[house]", "[HOUSE]").replace("market_rate", "Market_Rate").encode(),
        TEXT.replace('"5.00"', '"5,00"').encode(),
        TEXT.replace('"5.00"', "5.0").encode(),
        TEXT.replace("data/", "sqlite:///data/").encode(),
    ],
)
def test_a_file_saved_another_way_gives_the_same_settings(path, content):
    path.write_bytes(content)
    settings = load_settings(path)
    assert (settings.agents[0].name, settings.risk.market_rate) == ("Banco Ação", 5)
    assert settings.house.store == path.parent / "data" / "house.db"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("market_rate", "market_rat", "risk.market_rat: unknown key; did you mean market_rate?"),
        ('"5.00"', '"five"', "risk.market_rate: 'five' is not a number"),
        ('"5.00"', "5,00", "line 7"),
        ('ispb = "22222222"', "ispb = 222", "agents[1].ispb: must be 8 digits or letters"),
        ("sisbacen_code = 99999\n", "", "house.sisbacen_code: missing"),
        ("[risk]", "[RISK]\n[risk]", "risk is given twice"),
        ("data/house.db", "~no-such-user/x", "house.store: ~no-such-user/x: there is no such home"),
        ("data/house.db", "mysql://x/y", "house.store: give an SQLite file"),
        ("[risk]", "#" * 2**20, "larger than 1 MB"),
    ],
    ids=lambda value: value[:20],
)
def test_an_error_names_the_file_and_the_key(path, old, new, message):
    path.write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(Unusable) as raised:
        load_settings(path)
    assert str(raised.value).startswith(f"{path}: ")
    assert message in str(raised.value)


def test_official_schemas_that_refuse_our_replies_stop_the_start(path):
    folder = shutil.copytree(files("schemas") / "xsd", path.with_name("xsd"))
    path.write_text(cli.toml(configuration(official_schemas="xsd")))
    assert "BMC0005" in load_codec(load_settings(path), path).official

    schema = folder / "BMC0005.xsd"
    schema.write_text(schema.read_text().replace('name="TpOpCAM" type', 'name="Renamed" type'))
    with pytest.raises(Unusable, match=r"house\.official_schemas: BMC0005 does not fit"):
        load_codec(load_settings(path), path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_only_a_guessed_encoding_gets_a_warning(path, caplog, encoding):
    path.write_bytes(f"# Câmbio\n{TEXT}".encode(encoding))
    load_settings(path)
    assert ("read as Windows-1252" in caplog.text) == (encoding == "cp1252")


def test_a_mistyped_cnpj_draws_a_warning_that_names_its_owner(tmp_path, caplog):
    text = files("gateway.config").joinpath("starter.toml").read_text("utf-8")
    (tmp_path / "house.toml").write_text(text.replace("22222222000191", "22222222000119"), "utf-8")
    load_settings(tmp_path / "house.toml")
    [warning] = caplog.messages
    assert "(22222222), 22222222000119, has wrong check digits" in warning
