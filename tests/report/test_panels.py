"""What all figures share: letters, no empty panel, and a shape's stretch."""

from io import BytesIO

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from sffcy._documents.charts import Axis, Chart, Level, Line, Page
from sffcy._documents.colors import BLUE
from sffcy._documents.figures import SCREEN_DPI, as_png, draw, save_pages

X = np.arange(3.0)
FULL = Chart(marks=[Line(X, X, BLUE)])
EMPTY = [Chart(lack="no data"), Chart(marks=[Line(X, X * np.nan, BLUE), Level(1, BLUE)])]


def test_only_panels_with_data_are_saved_and_several_get_letters(drawn, tmp_path):
    pages = {"two": [FULL, *EMPTY, FULL], "one": [*EMPTY, FULL], "none": EMPTY}
    save_pages({name: Page(charts) for name, charts in pages.items()}, tmp_path)
    letters = {
        path.stem: [[text.get_text() for text in axes.texts] for axes in page.axes]
        for path, page in drawn.items()
    }
    assert letters == {"two": [["a"], ["b"]], "one": [[]]}


def test_a_png_has_room_for_its_filled_panels_alone():
    picture = Image.open(BytesIO(as_png(Page([FULL, *EMPTY], (3, 2)))))
    assert picture.size == (3 * SCREEN_DPI, 2 * SCREEN_DPI)
    assert as_png(Page(EMPTY)) is None


def test_the_stated_stretch_follows_the_size_and_the_zoom():
    axes = Figure((4, 2)).add_axes((0, 0, 1, 1))
    x, y = Axis(low=0, high=100), Axis(low=0, high=1)
    (note,) = draw(Chart(x, y, FULL.marks, states_stretch=True), axes).texts
    assert note.get_text() == "heights ×50"
    axes.set_xlim(0, 10)
    assert note.get_text() == "heights ×5"
