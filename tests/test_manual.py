"""The examples run, the code in the manual runs, its links lead somewhere, and it leaves nothing out.

A block marked `no-run` is slow or needs another program. Its commands are only held against their help.
"""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from synth.cli import main
from synth.keywords import KEYWORDS, RESPONSES
from synth.output import schema

ROOT = Path(__file__).parents[1]
README, DOCS = ROOT / "README.md", sorted((ROOT / "docs").glob("*.md"))
PAGES = [README, *DOCS]
BLOCK = re.compile(r"(?ms)^```(\w*)( no-run)?\n(.*?)^```")


def text(name):
    return (ROOT / name).read_text("utf-8")


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("path", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_example(path, elsewhere, capsys):
    runpy.run_path(str(path), run_name="__main__")
    assert re.search(r"ngspice: (PASS|FAIL)|wrote ", capsys.readouterr().out)


def run(page, capsys):
    """The names that the page's Python leaves."""
    names = {"__name__": "__main__"}
    for language, no_run, code in BLOCK.findall(text(page)):
        if language == "python":
            assert not no_run, "only commands can be checked without running them"
            exec(compile(code, page.name, "exec"), names)
        for command in (
            re.findall(r"(?m)^synth (.*)", code.replace("\\\n", "")) if language in ("sh", "console") else ()
        ):
            words, expected = shlex.split(command, comments=True), re.search(r"# exit (\d+)$", command)
            if no_run:
                capsys.readouterr()
                assert main([words[0], "--help"]) == 0, command
                offered = re.findall(r"--?[a-z][\w-]*", capsys.readouterr().out)
                assert {word for word in words if re.match(r"--?[a-z]", word)} <= set(offered), command
            else:
                assert main(words) == (int(expected[1]) if expected else 0), command
    return names


@pytest.mark.parametrize("page", DOCS, ids=lambda page: page.stem)
def test_code_in_the_manual(page, elsewhere, capsys):
    run(page, capsys)


def test_the_first_example_is_as_good_as_the_readme_says(elsewhere, capsys):
    d = run(README, capsys)["d"]
    assert d.figures.opamps == 2
    assert d.build_yield > 0.99
    assert d.verify().heading == "PASS"
    assert not d.warnings


def test_the_demo_is_the_readmes_command():
    (command,) = re.findall(r"(?m)^synth design .*", text(README))
    assert f"$(BIN)/{command}\n" in text("Makefile")


def test_the_tutorial_shows_its_spec_file():
    assert f"```toml\n{text('examples/sensor.toml')}```" in text("docs/tutorial.md")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", text(target)))
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_readme_lists_every_page():
    table = text(README).partition("\n## Manual\n")[2]
    assert [page.name for page in DOCS if f"(docs/{page.name})" not in table] == []


def test_the_table_of_keywords_is_current():
    made = runpy.run_path(str(ROOT / "tools" / "keyword_table.py"))["page"]()
    assert text("docs/keywords.md") == made, "run: python tools/keyword_table.py"
    assert [name for name in KEYWORDS if f"| `{name}` |" not in made] == []


@pytest.mark.parametrize(
    ("page", "names"),
    [("specs", [f'"{name}"' for name in RESPONSES]), ("files", [*schema.Design.model_fields])],
    ids=["responses", "saved keys"],
)
def test_the_reference_is_complete(page, names):
    assert names
    assert [name for name in names if f"`{name}`" not in text(f"docs/{page}.md")] == []
