"""The manual's commands run, and its links lead somewhere."""

import os
import re
import subprocess
import sys
from pathlib import Path
from runpy import run_path

import polars as pl
import pytest

from supercohort.examples.catalogue import write_example

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def code_blocks(page, language):
    text = (ROOT / "docs" / page).read_text()
    return "\n".join(re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE))


def test_the_tutorial_runs_as_written(tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", code_blocks("tutorial.md", "sh")],
        cwd=tmp_path,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    results = tmp_path / "wilms" / "results"
    analyses = pl.read_csv(results / "estimates.csv")["analysis"].unique(maintain_order=True)
    assert analyses.to_list() == [
        "smcfcs_influence",
        "case_cohort",
        "full_cohort",
        "efficient",
        "augmented",
    ]
    assert pl.read_csv(results / "imputations.csv")[".imp"].max() == 30
    favourable, unfavourable = pl.read_csv(results / "risk.csv")["risk"]
    assert 0 < favourable < unfavourable < 1
    assert "histol[2]" in (results / "report.html").read_text()


def test_the_python_example_runs_as_written(tmp_path, monkeypatch, capsys):
    write_example("nwtco", tmp_path)
    monkeypatch.chdir(tmp_path)
    exec(code_blocks("outputs.md", "python"), {})
    assert "histol[2]" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files_and_headings(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_tables_show_the_stored_results():
    tables = run_path(str(ROOT / "docs/results/tables.py"))
    text = "".join(page.read_text() for page in PAGES)
    assert {found[1] for found in tables["MARKED"].findall(text)} == set(tables["TABLES"])
    assert tables["filled"](text) == text
