"""A point's results and sums, saved beside its stores so that no start has to repeat them.

Each file says which commits and which sffcy it is of. One that is out of date, damaged or absent
only costs the time to read the stores again.
"""

import base64
import gzip
import json
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from sffcy._analysis.choices import Choices
from sffcy._analysis.results import Ranges
from sffcy._analysis.runs.live import LiveAnalysis
from sffcy._analysis.runs.results import RunResults
from sffcy._base.errors import SffcyError
from sffcy._base.version import code_digest
from sffcy._base.whole_files import written_whole
from sffcy._base.wording import Grave, Word
from sffcy._documents.records import Deferred, Record, plain
from sffcy._settings.config import Config
from sffcy._shapes.geometry import Geometry
from sffcy._store.checkpoints import Checkpoint, read_checkpoint
from sffcy._store.commit import Commit
from sffcy._store.problems import DamagedFileError
from sffcy._store.reader import StoreReader
from sffcy._store.stored_settings import stored_config

RESULTS, COMPARED = ".results.json.gz", ".compared.json.gz"


def save_results(
    readers: Sequence[StoreReader], choices: Choices, ranges: Ranges | None, results: RunResults
) -> None:
    """`ranges` are those that it shares with other points, or None for its own."""
    basis = _basis([reader.commit for reader in readers], choices, ranges)
    text = json.dumps({"basis": basis, "results": _encoded(results)})
    _write(_results_file(readers[0].path, ranges), gzip.compress(text.encode(), 1))


def cached_results(
    commits: dict[Path, Commit], choices: Choices, ranges: Ranges | None = None
) -> RunResults | None:
    """Those of exactly these stores, at these commits."""
    try:
        saved = json.loads(gzip.decompress(_results_file(next(iter(commits)), ranges).read_bytes()))
        if saved["basis"] != _basis(list(commits.values()), choices, ranges):
            return None
        results: RunResults = _decoded(saved["results"])
    except (OSError, EOFError, LookupError, SffcyError, TypeError, ValueError, zlib.error):
        return None
    # The folder may have been moved.
    pairs = zip(results.runs, commits, strict=True)
    return replace(
        results, runs=tuple(replace(run, path=str(path.absolute())) for run, path in pairs)
    )


def save_sums(reader: StoreReader, scale: float | None, live: LiveAnalysis) -> bool:
    """The sums of one store, as far as it was read. Says whether they could be written."""
    method = {"method": np.array(_method(reader, scale))}
    return _write(_sums_file(reader), Checkpoint(reader.commit, method, live.state()).to_bytes())


def cached_sums(reader: StoreReader, scale: float | None) -> LiveAnalysis:
    """An analysis that may have read some of the store's rows already, as before an extension."""
    file, state, now = _sums_file(reader), {}, reader.commit
    with suppress(DamagedFileError, SffcyError):
        saved = read_checkpoint(file.parent, file.name)
        then = saved.commit
        # A store that a repair has cut grows again as it was, unless other software wrote it.
        has_grown = (
            then.store_id == now.store_id and then.time < now.time and len(now.versions) == 1
        )
        if (then == now or has_grown) and saved.engine.get("method") == _method(reader, scale):
            state = saved.cache
    return LiveAnalysis.restored(reader.config, reader.schema, state, scale)


def drop_sums(reader: StoreReader) -> None:
    with suppress(OSError):
        _sums_file(reader).unlink()


def _results_file(store: Path, ranges: Ranges | None) -> Path:
    return store.with_name(COMPARED if ranges else RESULTS)


def _sums_file(reader: StoreReader) -> Path:
    return reader.path.with_name(f".{reader.path.stem}.reading")


def _method(reader: StoreReader, scale: float | None) -> str:
    return f"{code_digest()} {float(scale or reader.config.mesh.spacing)}"


def _basis(commits: Sequence[Commit], choices: Choices, ranges: Ranges | None) -> list[Any]:
    asked = [plain(vars(choices)), plain(ranges)]
    return [code_digest(), *asked, *([c.store_id, c.number, c.written] for c in commits)]


def _write(file: Path, data: bytes) -> bool:
    with suppress(OSError):
        with written_whole(file) as draft:
            draft.write_bytes(data)
        return True
    return False


# Not pickle, since loading a folder that someone has sent must not run their code.
def _encoded(value: Any) -> Any:
    if isinstance(value, Config):
        return ["Config", value.to_dict(), list(map(vars, value.starts))]
    if isinstance(value, Word | Grave):
        return [_name_of(type(value)), str(value)]
    if isinstance(value, Deferred):
        return ["Deferred", _encoded(value.get())]
    if isinstance(value, np.ndarray):
        return ["array", value.dtype.str, value.shape, base64.b64encode(value.tobytes()).decode()]
    if hasattr(value, "_asdict"):
        return [_name_of(type(value)), _encoded(value._asdict())]
    if isinstance(value, tuple):
        return ["tuple", *map(_encoded, value)]
    if isinstance(value, dict):
        return {key: _encoded(item) for key, item in value.items()}
    if is_dataclass(value):
        content = {each.name: getattr(value, each.name) for each in fields(value) if each.compare}
        return [_name_of(type(value)), _encoded(content)]
    return value.item() if isinstance(value, np.generic) else value


def _decoded(value: Any) -> Any:
    match value:
        case ["Config", settings, starts]:
            return stored_config(settings, RESULTS, starts=starts)
        case ["Deferred", part]:
            return Deferred(_decoded(part))
        case ["array", dtype, shape, data]:
            return np.frombuffer(base64.b64decode(data), dtype).reshape(shape).copy()
        case ["tuple", *items]:
            return tuple(map(_decoded, items))
        case [name, str() as text]:
            return _records()[name](text)
        case [name, content]:
            return _records()[name](**_decoded(content))
        case dict():
            return {key: _decoded(item) for key, item in value.items()}
    return value


@cache
def _records() -> dict[str, type]:
    def family(kind: type[object]) -> Iterator[type]:
        yield kind
        for child in type.__subclasses__(kind):
            yield from family(child)

    kinds = (each for base in (Record, Geometry, Word, Grave, tuple) for each in family(base))
    return {_name_of(each): each for each in kinds if each.__module__.startswith("sffcy.")}


def _name_of(kind: type) -> str:
    return f"{kind.__module__}.{kind.__name__}"
