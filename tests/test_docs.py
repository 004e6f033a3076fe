"""The manual's snippets and commands and the docstrings' examples run, and links lead somewhere."""

import doctest
import importlib
import re
import shlex
import shutil
import sys
import textwrap
from pathlib import Path
from types import ModuleType
from urllib.parse import unquote

import dwave.cloud
import dwave.system
import matplotlib
import pytest
from matplotlib import pyplot

from ocean_sparse_constraints import SimulatedQPU
from ocean_sparse_constraints.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SOURCES = sorted(ROOT.glob("ocean_sparse_constraints/**/*.py"))
SHELLS = ("sh", "bash", "console")
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def snippets(page):
    """Each Python block, padded so that a traceback gives the page's own line numbers."""
    text = page.read_text(encoding="utf-8")
    return [
        "\n" * text.count("\n", 0, block.start(3)) + textwrap.dedent(block[3])
        for block in FENCE.finditer(text)
        if block[2] in ("python", "py")
    ]


def commands(page):
    """The arguments of each ``ocean-sparse`` command in a shell block."""
    text = "\n".join(
        block[3] for block in FENCE.finditer(page.read_text(encoding="utf-8")) if block[2] in SHELLS
    )
    lines = re.findall(r"^ *(?:\$ )?(?:\S*/)?ocean-sparse ([^|>\n]*)", text.replace("\\\n", ""), re.MULTILINE)
    return [tuple(shlex.split(line, comments=True)) for line in lines]


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ +(.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.strip().lower()).replace(" ", "-") for heading in headings}


@pytest.fixture
def offline(monkeypatch, tmp_path):
    """Work in a scratch folder, with the simulator for ``DWaveSampler`` and no way to open a client."""

    def simulated(*_, **__):
        return SimulatedQPU(seed=0)

    def refuse(*_, **__):
        pytest.fail("a snippet tried to open a cloud client")

    real = dwave.system.DWaveSampler
    for name, module in list(sys.modules.items()):
        if (
            name.startswith(("dwave.system", "hybrid", "ocean_sparse"))
            and vars(module).get("DWaveSampler") is real
        ):
            monkeypatch.setattr(module, "DWaveSampler", simulated)
    monkeypatch.setattr(dwave.cloud.Client, "from_config", refuse)
    monkeypatch.setattr(dwave.cloud.Client, "__init__", refuse)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "docs" / "images").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    yield
    pyplot.close("all")


@pytest.mark.parametrize("page", list(filter(snippets, PAGES)), ids=lambda page: page.name)
@pytest.mark.usefixtures("offline")
def test_snippets_run(page, monkeypatch):
    module = ModuleType("snippets")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    for snippet in snippets(page):
        exec(compile(snippet, str(page), "exec"), vars(module))


@pytest.mark.parametrize(
    "arguments", sorted({each for page in PAGES for each in commands(page)}), ids=" ".join
)
@pytest.mark.usefixtures("offline")
def test_commands_run(arguments):
    assert main(arguments) == 0


@pytest.mark.parametrize(
    "source",
    [path for path in SOURCES if ">>>" in path.read_text(encoding="utf-8")],
    ids=lambda path: path.name,
)
@pytest.mark.usefixtures("offline")
def test_docstring_examples(source):
    name = ".".join(source.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    failed, attempted = doctest.testmod(importlib.import_module(name), optionflags=doctest.ELLIPSIS)
    assert attempted and not failed


@pytest.mark.parametrize("module", ["", ".networks", ".plot"])
def test_the_reference_lists_every_public_name(module):
    reference = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    names = importlib.import_module(f"ocean_sparse_constraints{module}").__all__
    assert [name for name in names if not re.search(rf"`{name}\b", reference)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_resolve(page):
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    links = re.findall(r"(?:\]\(|src=\"|^\[[^\]]+\]: *)([^\s)\"]+)", text, re.MULTILINE)
    for link in (link for link in links if not re.match(r"\w+:", link)):
        path, _, anchor = unquote(link).partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or target.suffix != ".md" or anchor in anchors(target), link
