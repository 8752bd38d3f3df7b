"""Which reader a file or a folder goes to, by its first bytes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath

from sffcy._base.decoding import decode
from sffcy._base.errors import InputError
from sffcy._base.provenance import RECORD, Input, input_of
from sffcy._traces.files.array_files import MAT_MARK, NPY_MARK, read_mat, read_npy, read_npz
from sffcy._traces.files.folders import files_in, short_names, sort_out
from sffcy._traces.files.other_kinds import (
    IMAGE,
    reason_by_name,
    refuse_by_content,
    refuse_by_members,
)
from sffcy._traces.files.own_tables import OwnTableError, listed_checksums
from sffcy._traces.files.rois import ROI_MARK, read_rois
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

# A file with such a name that cannot be read is damaged, and not something else.
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".swc")
_BINARY_SUFFIXES = (".roi", ".xlsx", ".npy", ".npz", ".zip")


def read_path(
    path: Path, allow: Callable[[], Allowance], chosen: dict[str, str]
) -> tuple[Rows | Parts, list[Input]]:
    """What a file or a folder holds, and the files that this was read from."""
    if path.is_dir():
        parts = _read_files(
            files_in(path), lambda name, left: _regular_bytes(path / name, left), allow, chosen
        )
        folder = path.absolute()
        return parts, [Input(str(folder / name), each) for name, each in parts.checksums.items()]
    if reason_by_name(path.name) == IMAGE:  # which may be beyond the limit
        raise InputError(IMAGE)
    # Handed on from a list, so that the reader can free the bytes once it has their text.
    held = [file_bytes(path, allowance := allow())]
    inputs_read = [input_of(path, held[0])]
    records = [record for folder in path.parents[:2] if (record := folder / RECORD).is_file()]
    if inputs_read[0].sha256 in listed_checksums(file_bytes(each, allow()) for each in records):
        raise OwnTableError
    return _read_bytes(held.pop(), path.name, allowance, chosen), inputs_read


def _regular_bytes(path: Path, allowance: Allowance) -> bytes:
    if path.exists() and not path.is_file():  # reading a pipe would wait for ever
        raise NoTracesError("it is not an ordinary file.")
    return file_bytes(path, allowance)


def _read_bytes(
    data: bytes, name: str, allowance: Allowance, chosen: dict[str, str]
) -> Rows | Parts:
    refuse_by_content(data)
    if data.startswith((GZIP_MARK, MAT_MARK + b"5", *ZIP_MARKS)):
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
    suffix = PurePosixPath(name).suffix.lower()
    try:
        text = decode(data, "it")
    except InputError:
        if suffix in _TEXT_SUFFIXES:
            raise
        if suffix in (*_BINARY_SUFFIXES, ".mat"):
            raise _damaged(suffix) from None
        raise NoTracesError(
            "it is a binary file of a kind that sffcy does not read. Save the points as CSV."
        ) from None
    del data
    allowance.check_lines(text)
    try:
        return read_text(text, suffix, chosen)
    except NoTracesError:
        if suffix in _BINARY_SUFFIXES:
            raise _damaged(suffix) from None
        raise


def _damaged(suffix: str) -> InputError:
    remedy = "Save it again, with save(…, '-v7')." if suffix == ".mat" else "Copy it again."
    return InputError(f"it is damaged, or is no {suffix} file. {remedy}")


def _is_roi(data: bytes) -> bool:
    return data.startswith(ROI_MARK + b"\0")  # a header might begin with the mark alone


def _read_zip(data: bytes, name: str, allowance: Allowance, chosen: dict[str, str]) -> Parts:
    archive = open_zip(data)
    members = {each.filename: each for each in archive.infolist() if not each.is_dir()}
    if WORKBOOK in members:
        return read_workbook(data, archive, allowance, chosen)
    refuse_by_members(members)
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
    found, rois, checksums = {}, {}, {}
    own_tables: dict[str, str] = {}
    written = listed_checksums(load(path, allow()) for path in paths if path.endswith(RECORD))
    for name, path in wanted.items():
        try:
            data = load(path, allowance := allow())
            checksums[name] = input_of(None, data).sha256
            if checksums[name] in written:
                raise OwnTableError
            if _is_roi(data):
                rois[name] = data
            else:
                found[name] = _read_bytes(data, name, allowance, chosen)
        except NoTracesError as error:
            (own_tables if isinstance(error, OwnTableError) else passed_over)[name] = str(error)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    if not (found or rois):
        passed_over = own_tables or passed_over
    short = short_names([*found, *rois, *passed_over])
    parts = read_rois({short[name]: data for name, data in rois.items()}) if rois else Parts("file")
    parts.found |= {short[name]: content for name, content in found.items()}
    parts.passed_over |= {short[name]: reason for name, reason in passed_over.items()}
    parts.checksums = {wanted[name]: checksums[name] for name in (*found, *rois)}
    return parts
