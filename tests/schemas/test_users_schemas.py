"""A user's set of XSDs, made here by altering ours."""

import re
import zipfile

import pytest

from schemas import Codec, SchemaSetError
from schemas.catalogue.general import GEN0001
from schemas.schema_set import MAX_XSD_BYTES
from tests.schemas.samples import CNPJ, ECHO, HEADER, refusal, sample, xml_of
from tools.xsd_writer import write_xsd

OURS = write_xsd("GEN0001").decode()


def echo_up_to(length):
    return OURS.replace('maxLength value="50"', f'maxLength value="{length}"')


@pytest.fixture(params=["folder", "zip"])
def pack(request, tmp_path):
    def as_folder(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path

    def as_zip(files):
        with zipfile.ZipFile(tmp_path / "set.zip", "w") as archive:
            for name, text in files.items():
                archive.writestr(name, text)
        return tmp_path / "set.zip"

    return as_folder if request.param == "folder" else as_zip


def test_a_stricter_set_refuses_in_both_directions(pack):
    theirs = Codec(pack({"5.13/GEN/GEN0001.XSD": echo_up_to(4)}))
    assert refusal(theirs, ECHO).code == "EGEN0043"
    with pytest.raises(SchemaSetError, match=r"GEN0001 does not fit the official schema.*MsgECO"):
        theirs.encode(HEADER, sample(GEN0001))


def test_a_looser_set_allows_what_ours_refuses(pack, codec):
    theirs = Codec(pack({"gen0001.xsd": echo_up_to(60)}))
    message = sample(GEN0001, MsgECO="a" * 60)
    xml = theirs.encode(HEADER, message)
    assert theirs.decode(xml).message == message
    assert refusal(codec, xml).code == "EGEN0043"


def test_a_tag_that_a_newer_set_adds_is_let_through(pack):
    echo = '<xs:element name="MsgECO"'
    theirs = Codec(pack({"GEN0001.XSD": OURS.replace(echo, f'<xs:element name="Novo"/>{echo}')}))
    assert theirs.decode(ECHO.replace("<MsgECO>", "<Novo/><MsgECO>")).message == sample(GEN0001)


def test_ours_fill_the_gaps_and_other_files_are_ignored(pack):
    theirs = Codec(pack({"a/GEN0001.XSD": OURS, "b/GEN0001.XSD": OURS, "STR0008.XSD": "junk"}))
    assert theirs.official == {"GEN0001"}
    assert theirs.decode(xml_of("CAM0008")).message.code == "CAM0008"


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"README.txt": "hello"}, "holds none of the schemas"),
        ({"GEN0001.XSD": "<unclosed"}, "GEN0001.XSD is not a usable XSD"),
        ({"GEN0001.XSD": OURS.replace('type="ISPB"', 'type="Lost"')}, "is not a usable XSD.*Lost"),
        ({"CAM0006.XSD": OURS}, "CAM0006.XSD does not describe the namespace .*MES/CAM0006.xsd"),
        ({"GEN0001.XSD": " " * (MAX_XSD_BYTES + 1)}, "GEN0001.XSD is larger than 8 MB"),
        (
            {"a/GEN0001.XSD": OURS, "b/GEN0001.XSD": echo_up_to(4)},
            "a.GEN0001.XSD and .*b.GEN0001.XSD differ",
        ),
    ],
    ids=["no schemas", "malformed", "incomplete", "misnamed", "oversize", "two versions"],
)
def test_a_bad_set_is_refused_at_the_start(pack, files, message):
    with pytest.raises(SchemaSetError, match=message):
        Codec(pack(files))


def test_a_missing_path_is_named(tmp_path):
    with pytest.raises(SchemaSetError, match=r"cannot read .*nowhere"):
        Codec(tmp_path / "nowhere")


def test_a_lone_file_is_not_a_set(tmp_path):
    (tmp_path / "GEN0001.XSD").write_text(OURS)
    with pytest.raises(SchemaSetError, match="neither a folder nor a readable zip"):
        Codec(tmp_path / "GEN0001.XSD")


def test_a_5_04_cnpj_regains_its_zeros_only_on_request(codec):
    old = xml_of("CAM0006R3", CNPJIFCompdor="191")
    assert refusal(codec, old).code == "EGEN0043"
    assert codec.decode(old, old_catalogue=True) == codec.decode(xml_of("CAM0006R3"))


@pytest.mark.parametrize("changes", [{"CNPJCamr": "A191"}, {"CNPJCamr": ""}, {"IndrGiro": "X"}])
def test_reading_5_04_forgives_nothing_else(codec, changes):
    old = xml_of("CAM0006R3", CNPJIFCompdor="191", **changes)
    fault = refusal(codec, old, old_catalogue=True)
    assert fault.code == "EGEN0043"
    assert next(iter(changes)) in fault.reason


def test_a_set_whose_cnpj_is_an_integer_still_gives_14_digits(pack):
    integer = '<xs:restriction base="xs:integer"><xs:totalDigits value="14"/></xs:restriction>'
    ours = write_xsd("CAM0006").decode()
    old = re.sub('(?s)(<xs:simpleType name="CNPJ">).*?</xs:restriction>', rf"\1{integer}", ours)
    theirs = Codec(pack({"CAM0006.XSD": old}))
    assert theirs.decode(xml_of("CAM0006R3", CNPJCamr="191")).message.CNPJCamr == CNPJ


def test_a_5_11_cnpj_may_hold_letters(codec):
    xml = xml_of("CAM0006R3", CNPJCamr="12ABC34501DE35")
    assert codec.decode(xml).message.CNPJCamr == "12ABC34501DE35"
