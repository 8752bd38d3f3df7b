"""Text files, as editors and spreadsheets save them."""

from typing import Any

from sffcy._base.errors import InputError

# Left to choose among all code pages, the library misreads a lone µ. Latin-1 has a letter for
# every byte, so it keeps the numbers of a file whose title is in another code page.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_MESS = 2.0  # as the library measures it. Its default is for prose, and refuses "x (Å),y (Å),…".


def decode(data: bytes, name: str) -> str:
    """The text of the file `name`, without a byte-order mark and with "\\n" for every line end."""
    from charset_normalizer import from_bytes  # here, so that `--help` does not wait for it

    matches = from_bytes(data, cp_isolation=_ENCODINGS, threshold=_MESS, preemptive_behaviour=False)
    # The library ranks them as prose, and would rather see "x (Î¼m)" than UTF-8's "x (μm)".
    match = next((each for each in matches if each.bom or each.encoding == "utf_8"), matches.best())
    if match is None or "\0" in (text := str(match)):
        raise InputError(f"{name} is not a text file, or is cut short. Save it as text, in UTF-8.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str) -> dict[str, Any]:
    import tomllib  # only now, since most commands read none

    return tomllib.loads(text)
