"""NumPy's .npy and .npz, and MATLAB's .mat, Easyworm's among them. Nothing is unpickled."""

import io
import struct
import warnings
import zlib
from typing import Any

import numpy as np

from sffcy._base.errors import InputError
from sffcy._traces.files.fiesta import fiesta_tracks, read_fiesta
from sffcy._traces.files.unpacking import BLOCK, Allowance
from sffcy._traces.files.variables import read_variable, read_variables
from sffcy._traces.rows import NoTracesError, Parts, Rows, curve_rows, reading_part

NPY_MARK, MAT_MARK = b"\x93NUMPY", b"MATLAB "
_MAT_HEADER, _COMPRESSED = 128, 15
_DAMAGED_MAT = "it is a damaged or unfinished MATLAB file. Save it again, with save(…, '-v7')."
_ONLY_MATLAB = "which only MATLAB can read. Save a table as CSV, with writetable."


def read_npy(data: bytes, chosen: dict[str, str]) -> Rows | Parts:
    return read_variable(_array(data), chosen)


def read_npz(files: dict[str, bytes], chosen: dict[str, str]) -> Parts:
    arrays, pickled = {}, dict[str, str]()
    for file, data in files.items():
        with reading_part(name := file.removesuffix(".npy"), pickled):
            arrays[name] = _array(data)
    parts = read_variables(arrays, chosen)
    parts.passed_over = pickled | parts.passed_over
    return parts


def read_mat(data: bytes, allowance: Allowance, chosen: dict[str, str]) -> Rows | Parts:
    from scipy.io import loadmat

    _count_unpacked(data, allowance)
    try:
        with warnings.catch_warnings(action="ignore"):
            loaded = loadmat(io.BytesIO(data))
        variables = {name: _plain(value) for name, value in loaded.items() if name[:2] != "__"}
    except Exception:  # SciPy raises a dozen kinds
        raise InputError(_DAMAGED_MAT) from None
    if "bsplines_norm" in variables:
        return _easyworm(variables["bsplines_norm"])
    if tracks := fiesta_tracks(variables):
        return read_fiesta(tracks)
    variables.pop("None", None)  # SciPy's name for an object
    parts = read_variables(variables, chosen, points_first=True)
    if any(map(_holds_an_object, loaded.values())):
        if not parts.found:
            raise InputError(f"it holds a table or another object, {_ONLY_MATLAB}")
        parts.warnings.append(f"a table or another object was passed over, {_ONLY_MATLAB}")
    return parts


def _array(data: bytes) -> Any:
    try:
        return np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # its header is parsed as Python
        if "allow_pickle" in str(error) and b"|O" in data[:10_000]:
            raise NoTracesError(
                "it holds pickled objects, which could run code, and so are never opened. Save "
                "curves of unequal length with np.savez(file, *curves)."
            ) from None
        raise InputError("it is a damaged or unfinished NumPy file. Save it again.") from None


def _count_unpacked(data: bytes, allowance: Allowance) -> None:
    """SciPy would unpack each variable without a limit."""
    tag = struct.Struct("<II" if data[126:_MAT_HEADER] == b"IM" else ">II")
    at = _MAT_HEADER
    while at + tag.size <= len(data):
        kind, size = tag.unpack_from(data, at)
        start, at = at + tag.size, at + tag.size + size
        if at > len(data) + 7:  # the last may lack its padding
            raise InputError(_DAMAGED_MAT)
        if kind != _COMPRESSED:
            allowance.spend(size)
            continue
        stream = zlib.decompressobj()
        try:
            for block in range(start, at, BLOCK):
                packed = data[block : min(block + BLOCK, at)]
                while packed and not stream.eof:
                    allowance.spend(len(stream.decompress(packed, BLOCK)))
                    packed = stream.unconsumed_tail
        except zlib.error:
            raise InputError(_DAMAGED_MAT) from None


def _holds_an_object(value: Any) -> bool:
    from scipy.io.matlab import MatlabOpaque

    if type(value) is not np.ndarray or not value.dtype.hasobject:
        return isinstance(value, MatlabOpaque)
    inner = [value[name] for name in value.dtype.names] if value.dtype.names else value.flat
    return any(map(_holds_an_object, inner))


def _plain(value: Any) -> Any:
    """Structs as dictionaries, and cells and arrays of structs as lists."""
    if type(value) is not np.ndarray:  # a sparse matrix, a function or an object
        return ""
    if value.dtype.names is None and value.dtype.kind != "O":
        return value

    def convert(items: Any) -> Any:
        if items.ndim > 1:
            return [convert(row) for row in items]
        if names := value.dtype.names:
            return [{name: _plain(item[name]) for name in names} for item in items]
        return [_plain(item) for item in items]

    found = convert(np.atleast_1d(np.squeeze(value)))
    return found[0] if value.size == 1 else found


def _easyworm(chains: Any) -> Rows:
    """Each chain is 2 × n whole nanometres. Its other variables follow from these."""
    curves = {}
    for number, chain in enumerate(chains if isinstance(chains, list) else [chains], 1):
        for points in chain.values() if isinstance(chain, dict) else [chain]:
            if isinstance(points, np.ndarray) and points.dtype.kind in "fiu" and points.size:
                if points.ndim != 2 or 2 not in points.shape:
                    raise InputError(f"chain {number} of Easyworm's bsplines_norm is not 2 × n.")
                curves[str(number)] = (points.T if len(points) == 2 else points).astype(np.float64)
                break
    if not curves:
        raise NoTracesError("it is Easyworm's, but holds no chains.")
    rows = curve_rows("Easyworm", list(curves.values()), list(curves))
    rows.unit = "nm"
    return rows
