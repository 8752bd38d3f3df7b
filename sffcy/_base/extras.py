"""The optional libraries, and what a user is told when one is missing."""

from importlib.util import find_spec

from sffcy._base.errors import SffcyError

_DASK = {"distributed": '"dask[distributed]"'}
# For each extra, its modules and what installs them. A command with sffcy's own name could fetch
# a stranger's package, since sffcy is on no index.
_EXTRAS = {
    "movie": {"imageio_ffmpeg": "imageio-ffmpeg"},
    "sweep": _DASK,
    "fit": {"sklearn": "scikit-learn", "emcee": "emcee", "corner": "corner", "tomli_w": "tomli-w"}
    | _DASK,
}


def require_extra(extra: str, needed_by: str) -> None:
    if not all(map(find_spec, _EXTRAS[extra])):
        raise SffcyError(
            f"{needed_by} needs the extra `{extra}`, which is not installed. {how_to_add(extra)}"
        )


def how_to_add(extra: str) -> str:
    """It ends in the command, so that it can be copied."""
    return f"Add it with: pip install {' '.join(_EXTRAS[extra].values())}"
