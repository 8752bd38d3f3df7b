"""A report opens with its answer, fits one screen, and can be sent as one page."""

import re
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from rich.console import Console

import sffcy
from sffcy._base.wording import Grave
from sffcy._documents.blocks import Paragraph
from sffcy._documents.screen import answer_of, one_screen
from sffcy._documents.terminal import for_terminal
from support.traces import ROOT, SAMPLE, chains, table, tool

Shot = tool("known.microscope").Shot
CELL = Shot(frames=250, points=31, length=15, drag=1.0, interval=0.5, noise=0.005)
FREE = {"filament": {"length": 12, "ends": "free"}}
pytestmark = [
    pytest.mark.usefixtures("in_a_scratch_folder"),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
words = st.text("abc .-µ", max_size=400)


def film(shot, seed=0, **options):
    return sffcy.analyze(shot.table(np.random.default_rng(seed)), exposure=0, **options)


def lines_on_a_screen(blocks):
    console = Console(width=80, color_system=None)
    with console.capture() as captured:
        console.print(for_terminal(*blocks))
    return captured.get().splitlines()


@settings(max_examples=15, phases=[Phase.generate], derandomize=True, deadline=None)
@given(
    st.lists(words, min_size=4, max_size=12), st.lists(st.tuples(words, words, words), max_size=3)
)
def test_any_answer_has_eight_lines_and_any_report_one_screen(texts, rows):
    read, number, driven, *others = texts
    answer = answer_of(read, number, driven, [*others, Grave(number)], read)
    assert len(lines_on_a_screen(answer.blocks())) <= 8
    headlines = [*rows * 9, *map(Paragraph, others)]
    decisions = {str(place): text for place, text in enumerate(others)}
    assert len(lines_on_a_screen(one_screen(answer, headlines, decisions))) < 24


def test_the_rest_of_the_report_is_behind_an_option(command):
    sffcy.run(FREE, "a.zarr", seed=1, time=3e4)
    for inputs in (["a.zarr"], [SAMPLE], [SAMPLE, "a.zarr"]):
        brief, full = (
            command("analyze", *inputs, *x).partition("warning: ")[0] for x in ([], ["--full"])
        )
        answer = command("analyze", *inputs, "--json")["answer"]
        opening = " ".join(filter(None, answer.values()))
        assert all(" ".join(each.split()).startswith(opening) for each in (brief, full))
        assert len(brief.splitlines()) < 24 < len(full.splitlines())
        assert " ± " in answer["number"] or "95%" in answer["number"]


def test_a_run_that_heat_would_outbend_is_cautioned_before_its_number():
    sparse = {"filament": {"length": 12, "rigidity": 0.036}, "linkers": {"binding_rate": 0.0005}}
    results = sffcy.run(sparse, seed=1, time=3e5)
    text = str(results.answer)
    assert results.excess.ratio.value < 1
    assert text.index("L_p = 17.5 µm") < text.index(results.answer.number[:20])


def test_a_clamped_run_is_cautioned_if_it_is_often_steep():
    settings = {"filament": {"length": 20, "ends": "clamped"}}
    results = sffcy.run(settings, "a.zarr", seed=1, time=1e5)
    theta = sffcy.open_run("a.zarr").theta.sel(time=slice(results.burn_in, None))
    share = float((abs(theta).max("s") > np.pi / 4).mean())
    assert results.held_end.steep_share == pytest.approx(share, abs=0.01)
    assert share > 0.1 and "passes 45°" in results.answer.caution


def test_the_thermal_floor_is_where_the_spectrum_first_falls_below_heat():
    results = sffcy.run(FREE, seed=1, time=48500)
    modes, floor = results.excess.modes, results.thermal_floor
    assert floor.is_crossing and (modes.ratio[modes.q < floor.q] >= 1).all()
    assert modes.ratio[modes.q > floor.q][0] < 1


def test_a_thermal_run_has_no_excess_within_its_error():
    thermal = {"filament": {"length": 10}, "linkers": {"kind": "thermal"}}
    runs = [sffcy.run(thermal, seed=seed, time=3e4) for seed in range(16)]
    pulls = np.array([(x.excess.ratio.value - 1) / x.excess.ratio.error for x in runs])
    assert abs(pulls.mean()) < 3 / 4 and 0.5 < pulls.std() < 1.55
    assert runs[0].driven.verdict == "thermal"


def test_random_pushes_are_a_drive_and_heat_is_none():
    passive, pushed = (film(replace(CELL, pushes=size), kappa=20) for size in (0, 2))
    assert passive.driven.verdict == "no sign" and "κ = " in passive.answer.number
    assert abs(passive.excess.ratio.value - 1) < 3 * passive.excess.ratio.error < 1
    assert pushed.driven.verdict == "driven" and "excess" in pushed.driven.evidence
    assert pushed.excess.ratio.value - pushed.excess.ratio.error > 10
    assert pushed.answer.number.startswith(("Apparent", "There is no"))


@pytest.mark.parametrize("factor", [1, 3])
def test_stills_have_an_excess_at_a_known_rigidity(factor):
    curves = table(chains(60, 300 / factor, noise=0.002))
    found = sffcy.analyze(curves, kappa=300 * tool("known.microscope").HEAT)
    assert abs(found.excess.ratio.value - factor) < 3 * found.excess.ratio.error < factor / 2
    assert (found.driven.verdict == "driven") == (factor > 1) and not found.warnings
    assert sffcy.analyze(curves).driven.verdict == "untested"


def test_stills_beside_motors_are_measured_as_the_run_is():
    sffcy.run(FREE, "a.zarr", seed=1, time=3e4)
    path = ROOT / "data" / "driven_traces.csv"
    found, sharp = (
        sffcy.analyze(path, "a.zarr", **x) for x in ({}, {"exposure": 0, "smoothing": 0})
    )
    assert found.contrasts[0].ratio == sharp.contrasts[0].ratio
    assert "sharp" in found.results[1].decisions
    assert any("not in all sets" in text for text in sffcy.analyze(path, SAMPLE).warnings)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_stands_alone_and_keeps_text_as_text(command):
    name = '<img src=x onerror="go()"><script>µ.csv'
    Path(name).write_bytes(SAMPLE.read_bytes())
    command("analyze", name, "--report", "page.html")
    page, results = Page(written := Path("page.html").read_text("ascii")), sffcy.analyze(name)
    assert "script" not in page.tags and name in page.text
    assert len(page.links) > 2 and all(x.startswith("data:image/png;base64,") for x in page.links)
    for part in (results.answer.number, results.provenance.inputs[0].sha256, sffcy.__version__):
        assert part in page.text
    assert re.search(r"Methods\s+The analysis was made with .* modes 1 to", page.text)
    assert str(Path.cwd()) not in written


def test_a_page_replaces_only_an_unedited_page(command, monkeypatch):
    monkeypatch.setattr("sffcy._documents.figures.as_png", lambda page: None)
    for _ in range(2):
        command("analyze", SAMPLE, "--report", "page.html")
    edited = Path("page.html").read_text().replace("Methods", "My methods")
    Path("page.html").write_text(edited)
    assert "not a report as" in command("analyze", SAMPLE, "--report=page.html", status=2)
    assert Path("page.html").read_text() == edited
    assert ".html" in command("analyze", SAMPLE, "--report=traces.csv", status=2)
