"""DataFrames as pandas makes them give the curves that went into them, to the last bit."""

import io

import numpy as np
import pandas as pd
import pytest

from sffcy import InputError
from sffcy._traces.arrays import Held
from sffcy._traces.options import TraceOptions
from sffcy._traces.read import read_traces
from support.traces import assert_curves, small_curves

CURVES = {f"MT{f}": points / 3 for (f, frame), points in small_curves().items() if frame == 0}
TABLE = pd.DataFrame(
    [(name, at, *point) for name, curve in CURVES.items() for at, point in enumerate(curve)],
    columns=["filament", "point", "x_um", "y_um"],
)
WIDE = TABLE.pivot(index="point", columns="filament")
BARE = TABLE.set_axis(["filament", "point", "x", "y"], axis=1)
UNITS = ["", "", "µm", "µm"]
FORMS = {
    "plain": TABLE,
    "nullable": TABLE.convert_dtypes().reindex(range(len(TABLE) + 1)),
    "categories": TABLE.astype({"filament": "category"}),
    "named index": TABLE.set_index(["filament", "point"]),
    "repeated index": TABLE.set_axis([0] * len(TABLE)),
    "pivoted": WIDE,
    "names above x and y": WIDE.swaplevel(axis=1).sort_index(axis=1),
    "level of units": BARE.set_axis(pd.MultiIndex.from_arrays([BARE.columns, UNITS]), axis=1),
}


def read(data, **options):
    return read_traces([Held("table", data)], TraceOptions(**options))[0]


@pytest.mark.parametrize("form", FORMS)
def test_as_pandas_makes_them(form):
    data = FORMS[form].copy()
    traces = read(data)
    np.testing.assert_array_equal(traces.curves, list(CURVES.values()))
    assert (traces.names, traces.warnings) == (list(CURVES), ())
    assert data.equals(FORMS[form])


def test_a_row_of_units():
    data = pd.concat([pd.DataFrame([UNITS], columns=BARE.columns), BARE])
    assert_curves(read(data), CURVES.values())


def test_a_row_that_names_a_frame():
    header, rows = TABLE.to_csv(index=False).split("\n", 1)
    traces = read(pd.read_csv(io.StringIO(f"{header}\nframe 1\n{rows}frame 2\n{rows}")))
    assert (traces.names, list(traces.frame)) == (list(CURVES), [1, 2] * 3)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (TABLE.astype(object).replace({TABLE.x_um[3]: "abc"}), "line 5: 'abc' is not a number"),
        (TABLE[:0], "no points"),
        (pd.DataFrame(), "no points"),
    ],
)
def test_doubt_is_explained(data, message):
    with pytest.raises(InputError, match=message):
        read(data)
