"""The tables of results that sffcy writes, which often lie beside the traces."""

import re
from collections.abc import Iterable

from sffcy._base.provenance import sets_in_record
from sffcy._settings.declarations import SETTINGS
from sffcy._traces.rows import NoTracesError
from sffcy._traces.tables.columns import candidates

# Headings that stand side by side in each. They tell a table that no provenance.json lists.
_HEADINGS = (
    "quantity,value,error,unit",
    r"n,(q_per_um|lag_s|lag_frames)",
    "distance_um,correlation",
    r"from_\w+,below_\w+",
    "size,frequency",
    r"lag_\w+,(msd_um2|skewness)",
    "s_um,angle_variance_rad2",
    r"(lp_)?spectrum_um,(lp_)?spectrum_error_um",
    "bound,bound_error",
    "setting,median",
    "p_value,rejected",
    "one_frame_in,length_um",
    "first,second,measure",
    "sign,p_value,periods",
)
_OWN = re.compile(f"(^|,)({'|'.join(_HEADINGS)})(,|$)")


class OwnTableError(NoTracesError):
    """A folder leaves it out without a word, and so reads the same after `--csv` has written."""

    def __init__(self) -> None:
        super().__init__(
            "it is a table of results that sffcy wrote, and holds no points. Give the traces or "
            "the store that it came from."
        )


def refuse_own_table(first_line: str) -> None:
    """A spreadsheet may have saved it again, with other separators."""
    headings = re.split(r"[,;\t]", first_line[:10_000].replace('"', "").strip())
    are_samples = all(each.startswith((*SETTINGS, "species.")) for each in headings)
    if (are_samples or _OWN.search(",".join(headings))) and not candidates(headings, "x"):
        raise OwnTableError


def listed_checksums(records: Iterable[bytes]) -> list[str]:
    """Of the tables that sffcy wrote, from the provenance.json of their folders."""
    sets = (each for record in records for each in sets_in_record(record) or ())
    return [
        checksum for each in sets for name, checksum in each.files.items() if name.endswith(".csv")
    ]
