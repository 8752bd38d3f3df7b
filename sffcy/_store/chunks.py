"""The bytes of a chunk, as Zarr's `bytes`, `blosc` and `crc32c` codecs make them.

Chunks are coded here and not through `zarr.Array`, whose writes are never synced, whose reads
turn a missing chunk into fill values, and whose calls cost more than the engine takes to fill them.
"""

from functools import cache
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import Blosc, VLenUTF8
from numpy.typing import NDArray

from sffcy._store.problems import DamagedFileError

OUT_OF_DATE = "is older than the commit, as in a copy made during the run"

# With its byte shuffle this more than halves a frame. zstd saves a little more, at thrice the cost.
_COMPRESSOR, _LEVEL = "lz4", 1
_BYTES = {"name": "bytes", "configuration": {"endian": "little"}}
_CHECKSUM = {"name": "crc32c"}


def seal(data: bytes) -> bytes:
    return data + checksum(data).to_bytes(4, "little")


def unseal(sealed: bytes) -> bytes:
    data = sealed[:-4]
    if not data or checksum(data).to_bytes(4, "little") != sealed[-4:]:
        raise DamagedFileError("fails its checksum")
    return data


def checksum(data: bytes) -> int:
    return int(google_crc32c.value(data))


def codecs(dtype: np.dtype[Any]) -> list[dict[str, Any]]:
    """What `encode` does, as Zarr's metadata names it."""
    if dtype.kind == "U":
        return [{"name": "vlen-utf8", "configuration": {}}, _CHECKSUM]
    options = {"cname": _COMPRESSOR, "clevel": _LEVEL, "shuffle": "shuffle", "blocksize": 0}
    blosc = {"name": "blosc", "configuration": options | {"typesize": dtype.itemsize}}
    return [_BYTES, blosc, _CHECKSUM]


def shard_codecs(dtype: np.dtype[Any], chunk_shape: tuple[int, ...]) -> list[dict[str, Any]]:
    """The same for the files that `shards` describes."""
    options = {
        "chunk_shape": chunk_shape,
        "codecs": codecs(dtype),
        "index_codecs": [_BYTES, _CHECKSUM],
        "index_location": "start",
    }
    return [{"name": "sharding_indexed", "configuration": options}]


def encode(chunk: NDArray[Any]) -> bytes:
    if chunk.dtype.kind == "U":
        return seal(bytes(VLenUTF8().encode(chunk.astype(object))))
    little_endian = chunk.astype(chunk.dtype.newbyteorder("<"), copy=False)
    return seal(Blosc(_COMPRESSOR, _LEVEL, Blosc.SHUFFLE).encode(little_endian))


def decode(sealed: bytes, dtype: np.dtype[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    data = unseal(sealed)
    try:
        if dtype.kind == "U":
            return np.array(VLenUTF8().decode(data).tolist(), str).reshape(shape)
        return np.frombuffer(Blosc().decode(data), dtype.newbyteorder("<")).reshape(shape)
    except (RuntimeError, ValueError):
        raise DamagedFileError("belongs to another array") from None


def first_rows(
    sealed: bytes, dtype: np.dtype[Any], shape: tuple[int, ...], count: int
) -> NDArray[Any]:
    """Up to `count` rows of a chunk, all of which must have been written."""
    rows = decode(sealed, dtype, shape)[:count]
    if is_padding(rows[-1:]):
        raise DamagedFileError(OUT_OF_DATE)
    return rows


def pad(rows: NDArray[Any]) -> None:
    """Mark the rows of a chunk that are not written yet.

    An out-of-date copy of a growing chunk has a good checksum, and only this mark gives it away.
    """
    _bits(rows)[...] = _padding(rows.dtype)


def is_padding(row: NDArray[Any]) -> bool:
    return bool(_bits(row).flat[0] == _padding(row.dtype))


def _bits(array: NDArray[Any]) -> NDArray[Any]:
    return array.view(array.dtype.str.replace("f", "i"))


@cache
def _padding(dtype: np.dtype[Any]) -> int:
    # All bits set is a NaN that no arithmetic makes, unlike the NaN of an empty site.
    return -1 if dtype.kind == "f" else int(np.iinfo(dtype).min)
