import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import sffcy
import sffcy._analysis.comparison.results
import sffcy._api.analyze  # noqa: F401 (importing a result registers its figures)
from sffcy._documents.document import _PLOTTED

PAGE = (Path(__file__).parents[2] / "docs/running.md").read_text(encoding="utf-8")


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        exec(example, names)
    plt.close("all")
    assert names["results"].time == 3e5
    assert names["shape"].energy == pytest.approx(1.2288)


def test_every_figure_is_listed():
    figures = {method.__name__ for method in _PLOTTED}
    reference = (Path(__file__).parents[2] / "docs/api.md").read_text(encoding="utf-8")
    members = re.findall(r"\w+", " ".join(re.findall(r"members: \[(.*?)\]", reference)))
    assert len(figures) > 20 and figures == set(members)
