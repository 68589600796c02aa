"""The error codes that a system may send in place of the one that a case names.

The catalogue lists codes, and seldom says which one a fault must draw. So a case names ours, and
any other whose published meaning covers that fault passes too.
"""

_PARTS = "EGEN0038 EGEN0039 EGEN0040 EGEN0044 EGEN0045 EGEN0047 EGEN0048"
_ALSO = {
    "EGEN0001": "EGEN0043",
    "EGEN0002": "EGEN0001 EGEN0043 EGEN0084",
    "EGEN0003": "EGEN0001 EGEN0043",
    "EGEN0006": "EGEN0154 EGEN0155",
    "EGEN0007": "EGEN0005",
    "EGEN0009": "EGEN1001",
    "EGEN0012": "EGEN0013",
    "EGEN0013": "EGEN0012",
    "EGEN0015": "EGEN0035 EGEN0043",
    "EGEN0023": "EGEN0155",
    "EGEN0024": "EGEN0017 EGEN0022",
    "EGEN0025": "EGEN0026 EGEN0027",
    "EGEN0026": "EGEN0027",
    "EGEN0027": "EGEN0026 EGEN0155",
    "EGEN0033": "EGEN0023",
    "EGEN0034": "EGEN0001",
    "EGEN0035": "EGEN0043",
    "EGEN0036": "EGEN0084 EGEN0154",
    "EGEN0043": "EGEN0017 EGEN0018 EGEN0022 EGEN0023 EGEN0049 EGEN0079 EGEN0080 EGEN1055 EGEN1102",
    **dict.fromkeys(_PARTS.split(), "EGEN0045 EGEN0047 EGEN0048"),
    "EGEN0061": "EGEN0023 EGEN0079",
    "EGEN0081": "EGEN0084 EGEN0085",
    "EGEN0082": "EGEN0085 EGEN0043",
    "EGEN0086": "EGEN0081 EGEN0085",
    "EGEN0087": "EGEN0045 EGEN0047",
    "EGEN0153": "EGEN1001",
    "EGEN0154": "EGEN0155 EGEN0006 ELDL1017",
    "EGEN9911": "EGEN9913 EGEN9914",  # The key, or the decryption: we do not tell them apart.
    "EGEN9915": "EGEN9914",
    # Two series of ECAM codes are in circulation.
    "ECAM0902": " ".join(f"ECAM{number:04}" for number in range(201, 214)),
    "ECAM0903": "ECAM0120",
    "ECAM0120": "ECAM0903",
    "ECAM0904": "ECAM0220",
    "ECAM0905": "ECAM0102",
    "EBMC0003": "EBMC0004",
    "EBMC0004": "EBMC0003 EGEN0153",
    "EBMC0016": "EBMC0017",
    "EBMC0022": "EBMC0024 EBMC0025",
    "EBMC0032": "EGEN1009 EGEN1010",
    "EBMC0034": "EBMC0033",
    "ELDL0010": "ELDL1016",
    "ELDL0012": "ELDL1007 EGEN1009 EGEN1010",
    "ELDL0014": "ELDL0015",
    "ELDL0020": "ELDL1002 ELDL1007",
    "ELDL0021": "ELDL0011 ELDL1002 ELDL1007",
    "ELDL0022": "ELDL1002 ELDL1003",
    "ELDL1003": "ELDL1002",
    "ELDL1012": "ELDL0003 EGEN0153",
}


def alternatives(tag: str, code: str) -> list[str]:
    return _ALSO.get(code, "").split() if tag == "ErroGEN" or tag.endswith("@CodErro") else []
