"""Text files, as editors and spreadsheets save them."""

import codecs

from sffcy._base.errors import InputError

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# In these files the one character beyond ASCII that changes a number is the micro sign of "µm".
# A statistical detector cannot tell code pages apart by one byte, so its bytes decide.
_MICROMETRES = {"µm".encode(page): page for page in ("cp1252", "cp850")} | {
    "μm".encode(page): page for page in ("cp932", "gbk", "cp949", "cp950", "cp1253")
}


def decode(data: bytes, name: str) -> str:
    """The text of the file `name`, without a byte-order mark and with "\\n" for every line end."""
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{name} is cut short or is not valid {error.encoding} text. Save it again as UTF-8."
        ) from None
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Save it as plain text, in UTF-8.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:  # UTF-16 without a mark: every other byte of ASCII is 0
        return data.decode("utf-16-be" if even > odd else "utf-16-le")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        pages = (page for micrometres, page in _MICROMETRES.items() if micrometres in data)
        return data.decode(next(pages, "cp1252"), errors="replace")
