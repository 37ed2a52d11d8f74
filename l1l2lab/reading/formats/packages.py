"""The files of statistics packages: Stata's, which is read, and others, which are named."""

import re

from l1l2core import InputError

# Up to Stata 12, a file opens with its version, its byte order and a 1.
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01[\x00\x01]")
_SPSS = "In SPSS, choose File, Save As, and the type CSV or Excel."
_PRISM = "In Prism, open the data table and choose File, Export, as CSV. Or copy its cells."
_SAS = "In SAS, write it as CSV with PROC EXPORT."
_OTHERS = (
    (
        re.compile(rb"\$FL[23]|.{40}ASCII SPSS PORT FILE", re.DOTALL),
        (".sav", ".zsav"),
        "an SPSS",
        _SPSS,
    ),
    (
        re.compile(rb"PCFFGRA|.{0,400}<GraphPadPrismFile", re.DOTALL),
        (".pzf", ".prism"),
        "a Prism",
        _PRISM,
    ),
    (re.compile(rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}"), (".sas7bdat",), "a SAS", _SAS),
)


def is_stata(content: bytes) -> bool:
    return bool(_STATA.match(content))


def holds_a_frame(content: bytes) -> bool:
    """Return whether this is a Stata or a Parquet file, which has columns but no sheet of cells."""
    return is_stata(content) or (content.startswith(b"PAR1") and content.endswith(b"PAR1"))


def refuse_other_packages(content: bytes, name: str) -> None:
    """Refuse a package's own file, and say how to export it. Text is text under any name."""
    is_binary = b"\x00" in content[:4096]
    for opening, endings, package, remedy in _OTHERS:
        if opening.match(content) or (is_binary and name.lower().endswith(endings)):
            raise InputError(f"“{name}” is {package} file, which cannot be read here. {remedy}")
