import json
import zipfile
from importlib.resources import files

from gateway.messages.shapes import Catalogue
from gateway.messages.versions import changes
from tests.support import cli


def test_a_newer_zip_lists_what_changed_and_what_is_missing(tmp_path):
    text = files("schemas").joinpath("xsd", "GEN0005.xsd").read_text()
    text = text.replace('"4096"', '"8192"').replace('name="CodGrpServc" type', 'name="Grupo" type')
    with zipfile.ZipFile(tmp_path / "new.zip", "w") as archive:
        archive.writestr("GEN/GEN0005.XSD", text)
        archive.writestr(
            "GEN/GEN0001.XSD", files("schemas").joinpath("xsd", "GEN0001.xsd").read_text()
        )
    done = cli.run("compare-schemas", tmp_path / "new.zip", "--json", status=1)
    found = json.loads(done.stdout)
    assert found["compared"] == 2 and "CAM0006" in found["missing"]
    assert {
        (x["path"].split("/")[-1], x["what"], x["ours"], x["theirs"]) for x in found["changes"]
    } == {
        ("TxtComncd", "maxLength", "4096", "8192"),
        ("CodGrpServc", "removed", "0..1", None),
        ("Grupo", "added", None, "0..1"),
    }


def test_the_old_catalogues_integer_cnpj_is_found(reference):
    found = changes(Catalogue(reference / "official-xsd/5.04/CAM"))
    wanted = ("/DOC/SISMSG/CAM0006/CNPJCamr", "type", "string", "integer")
    assert any(change[1:] == wanted for change in found)
