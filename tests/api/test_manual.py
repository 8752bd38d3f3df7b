import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import sffcy

PAGE = (Path(__file__).parents[2] / "docs/python.md").read_text(encoding="utf-8")


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        exec(example, names)
    plt.close("all")
    assert (names["results"].time, names["traces"].filaments) == (3e5, 40)
    assert names["shape"].energy == pytest.approx(1.2288)


def test_every_name_and_figure_is_listed():
    kinds = (sffcy.RunResults, sffcy.TraceResults, sffcy.Comparison, sffcy.FitResults)
    names = {*sffcy.__all__, *(name for kind in kinds for name in dir(kind.plot))}
    assert {name for name in names if name[0] != "_"} <= set(re.findall(r"`(\w+)`", PAGE))
