"""What can be checked of the manual without running it. `tools.manual.examples` runs it."""

import re
import shlex
import tomllib
from collections import Counter

import pytest

import sffcy
from sffcy._cli.main import build_parser
from sffcy._studies.fit.request import read_request
from sffcy._studies.sweep.plan import read_plan
from sffcy_tui._main import build_parser as build_tui_parser
from support.traces import ROOT, tool

manual = tool("manual.pages")
every_page = pytest.mark.parametrize("page", manual.PAGES, ids=lambda page: page.name)
PARSERS = {"sffcy": build_parser(), "sffcy-tui": build_tui_parser()}
COMMANDS = PARSERS["sffcy"]._subparsers._group_actions[0].choices


def flags(*parsers):
    return {flag for parser in parsers for flag in parser._option_string_actions}


def test_each_command_of_an_example_parses():
    scripts = [b.text for page in manual.PAGES for b in manual.blocks(page) if b.language == "sh"]
    commands = re.findall(r"\b(sffcy(?:-tui)?(?: [^#>&\n]*)?)(?:[#>&]|$)", "".join(scripts), re.M)
    assert len(commands) > 40
    for program, *words in map(shlex.split, commands):
        if words != ["--version"]:
            PARSERS[program].parse_args(words)


@every_page
def test_the_flags_and_scripts_in_the_text_exist(page):
    known = flags(*PARSERS.values(), *COMMANDS.values())
    for code in re.findall(r"`([^`]+)`", manual.prose(page)):
        first, second, *_ = [*code.split(), ""]
        used = set(re.findall(r"(?<!\S)--[a-z-]+", code))
        if first == "sffcy" and second.isalpha():
            assert used <= flags(COMMANDS[second]), code
        elif first.startswith("--") or first == "sffcy-tui":
            assert used <= known | {"--signal"}, code  # that one is SLURM's
        for path in re.findall(r"\b(?:tools|tests|data)/[\w./-]+", code):
            assert (ROOT / path).exists(), code


@every_page
def test_no_example_escapes_the_checks(page):
    assert not re.search(r"\n\n {4}\S", manual.prose(page)), "An indented block is never run."
    for block in manual.blocks(page):
        assert block.language in ("sh", "python", "pycon", "toml", "text")
        assert not block.run_by or (ROOT / block.run_by).is_file() or block.run_by == ".ci/run"


@every_page
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_files_of_settings_load(page):
    for block in manual.blocks(page):
        if block.language == "toml":
            settings = tomllib.loads(block.text)
            readers = {"fitting.md": read_request, "sweeps.md": read_plan}
            assert readers.get(page.name, sffcy.Config.load)(settings)


def test_the_links_of_the_readme_lead_somewhere():
    """Those of the other pages are checked as the site is built."""
    links = re.findall(r"]\((?!https:)([^)#]+)#?([^)]*)\)", manual.prose(ROOT / "README.md"))
    assert links
    for path, anchor in links:
        assert (ROOT / path).is_file(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", manual.prose(ROOT / path), re.M)
            assert anchor in [each.lower().replace(" ", "-") for each in headings]


def test_the_version_is_the_same_everywhere():
    for name in ("CITATION.cff", "docs/reference.md", "docs/changelog.md"):
        assert sffcy.__version__ in (ROOT / name).read_text(encoding="utf-8"), name


def test_a_reader_can_follow_all_pages_in_one_folder():
    """A store or a movie that exists is not replaced, so each example must name a new one."""
    made = r'(?:sffcy(?: run| movie|-tui) .*-o |sffcy\.(?:run|movie)\(.*, ")([\w.]+)'
    pages = [page for page in manual.PAGES if page.name != "api.md"]  # a docstring stands alone
    examples = [block.text for page in pages for block in manual.blocks(page)]
    names = Counter(re.findall(made, "\n".join(examples)))
    assert len(names) > 15
    assert [name for name, count in names.items() if count > 1] == []
