"""Which reader a file or a folder goes to, by its first bytes."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath

from sffcy._decoding import decode
from sffcy._errors import InputError
from sffcy._traces.files.array_files import MAT_MARK, NPY_MARK, read_mat, read_npy, read_npz
from sffcy._traces.files.folders import files_in, sort_out
from sffcy._traces.files.rois import ROI_MARK, read_rois
from sffcy._traces.files.simulations import refuse_binary
from sffcy._traces.files.text import read_text
from sffcy._traces.files.unpacking import (
    GZIP_MARK,
    ZIP_MARKS,
    Allowance,
    file_bytes,
    gunzipped,
    member_bytes,
    open_zip,
)
from sffcy._traces.files.workbooks import WORKBOOK, read_workbook
from sffcy._traces.rows import NoTracesError, Parts, Rows

_OTHER_WORKBOOK = "Save it as .xlsx, without a password, or as CSV."
_REFUSED = {
    b"\xd0\xcf\x11\xe0": f"it is an old (.xls) or a locked Excel workbook. {_OTHER_WORKBOOK}",
    b"\x89HDF": "it is an HDF5 file. Load its points, and pass them to sffcy.analyze(arrays).",
    **dict.fromkeys(
        (b"7z\xbc\xaf", b"Rar!\x1a", b"BZh9", b"\xfd7zXZ"),
        "it is an archive of a kind that sffcy does not read. Unpack it, and give its folder.",
    ),
}
# A file with such a name that cannot be read is damaged, and not something else.
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".swc")
_BINARY_SUFFIXES = (".roi", ".xlsx", ".npy", ".npz", ".zip")


def read_path(path: Path, allow: Callable[[], Allowance], chosen: dict[str, str]) -> Rows | Parts:
    if path.is_dir():
        return _read_files(
            files_in(path), lambda name, left: _regular_bytes(path / name, left), allow, chosen
        )
    allowance = allow()
    return _read_bytes(file_bytes(path, allowance), path.name, allowance, chosen)


def _regular_bytes(path: Path, allowance: Allowance) -> bytes:
    if path.exists() and not path.is_file():  # reading a pipe would wait for ever
        raise NoTracesError("it is not an ordinary file.")
    return file_bytes(path, allowance)


def _read_bytes(
    data: bytes, name: str, allowance: Allowance, chosen: dict[str, str]
) -> Rows | Parts:
    if data.startswith((GZIP_MARK, MAT_MARK + b"5", MAT_MARK + b"7", *ZIP_MARKS)):
        with allowance.unpacking(data):
            if data.startswith(GZIP_MARK):
                data = gunzipped(data, allowance)
                return _read_bytes(data, name.removesuffix(".gz"), allowance, chosen)
            if data.startswith(ZIP_MARKS):
                return _read_zip(data, name, allowance, chosen)
            return read_mat(data, allowance, chosen)
    if data.startswith(NPY_MARK):
        return read_npy(data, chosen)
    if _is_roi(data):
        return read_rois({name: data})
    refuse_binary(data)
    for mark, problem in _REFUSED.items():
        if data.startswith(mark):
            raise InputError(problem)
    if data[257:262] == b"ustar":
        raise InputError("it is a tar archive. Unpack it, and give its folder.")
    if re.match(rb"\x80[\x02-\x05]", data):
        raise NoTracesError("it is a pickle, which could run code. Save the curves by np.savez.")
    suffix = PurePosixPath(name).suffix.lower()
    try:
        text = decode(data, "it")
    except InputError as error:
        known = suffix in (*_TEXT_SUFFIXES, *_BINARY_SUFFIXES, ".mat")
        raise (InputError if known else NoTracesError)(str(error)) from None
    del data
    allowance.check_lines(text)
    try:
        return read_text(text, suffix, chosen)
    except NoTracesError:
        if suffix in _BINARY_SUFFIXES:
            raise InputError(f"it is damaged, or is no {suffix} file. Copy it again.") from None
        raise


def _is_roi(data: bytes) -> bool:
    return data.startswith(ROI_MARK + b"\0")  # a header might begin with the mark alone


def _read_zip(data: bytes, name: str, allowance: Allowance, chosen: dict[str, str]) -> Parts:
    archive = open_zip(data)
    members = {each.filename: each for each in archive.infolist() if not each.is_dir()}
    if WORKBOOK in members:
        return read_workbook(data, archive, allowance, chosen)
    if "xl/workbook.bin" in members or {"mimetype", "content.xml"} <= members.keys():
        raise InputError(f"it is an .xlsb or OpenDocument file. {_OTHER_WORKBOOK}")
    if len(members) < sum(not each.is_dir() for each in archive.infolist()):
        raise InputError("it holds several files of the same name. Give each a name of its own.")
    if members and all(each.endswith(".npy") for each in members) and not name.endswith(".zip"):
        return read_npz(
            {n: member_bytes(archive, m, allowance) for n, m in members.items()}, chosen
        )
    load = partial(member_bytes, archive)
    return _read_files(
        list(members), lambda n, left: load(members[n], left), lambda: allowance, chosen
    )


def _read_files(
    paths: list[str],
    load: Callable[[str, Allowance], bytes],
    allow: Callable[[], Allowance],
    chosen: dict[str, str],
) -> Parts:
    wanted, passed_over = sort_out(paths)
    parts, rois = Parts("file", passed_over=passed_over), {}
    for name, path in wanted.items():
        try:
            data = load(path, allowance := allow())
            if _is_roi(data):
                rois[name] = data
            else:
                parts.found[name] = _read_bytes(data, name, allowance, chosen)
        except NoTracesError as error:
            parts.passed_over[name] = str(error)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if rois:
        drawn = read_rois(rois)
        parts.found |= drawn.found
        parts.passed_over |= drawn.passed_over
        parts.warnings += drawn.warnings
    return parts
