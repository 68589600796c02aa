"""Reading the configuration file."""

import logging
import tomllib
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gateway.config.model import Configuration
from gateway.errors import Unusable
from gateway.store.location import store_path, user_path
from handlers.values import explain
from schemas import Codec, Header, Message, SchemaSetError
from schemas.catalogue.general import GEN0004
from schemas.catalogue.otc import BMC0005, CAM0008
from schemas.cnpj import check_digits
from schemas.encoding import detect_encoding, from_any

MAX_CONFIG_BYTES = 2**20
_PATH_KEYS = (
    ("house", "official_schemas", user_path),
    ("house", "store", store_path),
    ("central_bank", "store", store_path),
    ("books", "pack_folder", user_path),
    ("security", "certificates", user_path),
    ("security", "key_password_file", user_path),
    ("http", "certificate", user_path),
    ("http", "key", user_path),
)

log = logging.getLogger(__name__)


def load_settings(path: Path) -> Configuration:
    try:
        with path.open("rb") as stream:
            content = stream.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        hint = "; `spb-gateway init` writes one" if isinstance(error, FileNotFoundError) else ""
        raise Unusable(f"{path}: cannot read the configuration: {error.strerror}{hint}") from None
    if len(content) > MAX_CONFIG_BYTES:
        raise Unusable(f"{path}: larger than {MAX_CONFIG_BYTES // 2**20} MB")
    text = from_any(content)
    if not detect_encoding(content) and text.encode() != content:
        log.warning("%s: not UTF-8, so it is read as Windows-1252", path)
    settings = parse_settings(text, path)
    for warning in (*settings.warnings(), *_mistyped_cnpjs(settings)):
        log.warning("%s: %s", path, warning)
    return settings


def _mistyped_cnpjs(settings: Configuration) -> list[str]:
    """Only a warning, since a test network's are often made up."""
    parties = [("the house", settings.house), *((x.name, x) for x in settings.agents)]
    return [
        f"the CNPJ of {name} ({party.ispb}), {party.cnpj}, has wrong check digits; "
        f"its first twelve characters give {check_digits(party.cnpj)}"
        for name, party in parties
        if party.cnpj[12:] != check_digits(party.cnpj)
    ]


def parse_settings(text: str, path: Path) -> Configuration:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        data = _lower_keys(tomllib.loads(text, parse_float=Decimal), path)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise Unusable(f"{path}: not valid TOML: {error}{_line_at_fault(text, error)}") from None
    for section, key, read in _PATH_KEYS:
        values = data.get(section)
        # So that the service finds the same files from whatever folder it is started in.
        if isinstance(values, dict) and isinstance(values.get(key), str):
            found = read(values[key], f"{path}: {section}.{key}")
            values[key] = path.parent / found if isinstance(found, Path) else values[key]
    try:
        settings = Configuration.model_validate(data)
    except ValidationError as error:
        # In the file's usual order, which ends with the agents.
        faults = sorted(explain(error), key=lambda line: line.startswith("agents"))
        raise Unusable("\n".join(f"{path}: {line}" for line in faults)) from None
    if settings.four_eyes.is_on:  # Only then is it worth importing the handlers.
        from gateway.wording import words
        from handlers.governance.four_eyes import faults_in

        if faults := [f"{path}: {words(fault)}" for fault in faults_in(settings.four_eyes)]:
            raise Unusable("\n".join(faults))
    return settings


def load_codec(settings: Configuration, path: Path) -> Codec:
    house = settings.house
    try:
        codec = Codec(house.official_schemas, any_encoding=house.accept_any_encoding)
        if codec.official:
            _try_replies(settings, codec)
            log.info("official schemas in use: %s", ", ".join(sorted(codec.official)))
    except SchemaSetError as error:
        raise Unusable(f"{path}: house.official_schemas: {error}") from None
    return codec


def _try_replies(settings: Configuration, codec: Codec) -> None:
    """A schema that refuses what we send should stop the start, and not a trade."""
    house, now = settings.house, datetime(2026, 1, 2)
    ours, control = house.ispb, f"{now:%Y%m%d}0000001"
    samples: list[tuple[str, Message]] = []
    decision = CAM0008(
        NumCtrlCamr=control, CNPJBaseCamr=house.cnpj_base, RegOpCaml=1, IndrActe="S", DtMovto=now
    )
    samples.append((house.central_bank_ispb, decision))
    for agent in settings.agents:
        notice = BMC0005(
            NumCtrlBMC=control,
            ISPBIF=agent.ispb,
            ChACAM="OTC1",
            CodSISBACENCamr=house.sisbacen_code,
            RegOpCaml=1,
            TpOpCAM="C",
            DtHrBMC=now,
            DtMovto=now,
        )
        report = GEN0004(
            ErroGEN="EGEN0001", ISPBEmissor=ours, ISPBDestinatario=agent.ispb, DtHrPart=now
        )
        samples += [(agent.ispb, notice), (agent.ispb, report)]
    for receiver, message in samples:
        header = Header(
            IdentdEmissor=ours,
            IdentdDestinatario=receiver,
            DomSist=message.domains[0],
            NUOp=ours + control,
        )
        codec.encode(header, message)


def _lower_keys(value: Any, path: Path) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item, path) for item in value]
    if not isinstance(value, dict):
        return value
    lowered = {}
    for key, item in value.items():
        if key.lower() in lowered:
            raise Unusable(f"{path}: {key} is given twice, in different letter case")
        lowered[key.lower()] = _lower_keys(item, path)
    return lowered


def _line_at_fault(text: str, error: Exception) -> str:
    number = str(error).rpartition("(at line ")[2].partition(",")[0]
    lines = text.split("\n")
    if not number.isdigit() or int(number) > len(lines):
        return ""
    line = lines[int(number) - 1].strip()
    secret = any(sign in line.lower() for sign in ("://", "password", "token"))
    return "" if secret else f": {line[:80]!r}"
