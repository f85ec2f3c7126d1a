"""The examples in the README, the docs and examples/ run, and the reference is complete."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import qtomo_est as qe
from qtomo_est._cli import COMMANDS, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(python|console)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_examples_run(page, tmp_path, monkeypatch):
    if page.name == "sweeps.md":
        pytest.importorskip("pandas")
    if page.name == "sdks.md":
        pytest.importorskip("qiskit_aer")
        pytest.importorskip("qiskit_ibm_runtime")
        pytest.importorskip("cirq")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        for line in code.splitlines():
            assert line.startswith("$ qtomo ")
            assert main(shlex.split(line)[2:]) == 0, line
    plt.close("all")


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_scripts_give_a_result(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script.name])
    runpy.run_path(str(script))
    plt.close("all")
    assert "interval" in capsys.readouterr().out or (tmp_path / "risk.png").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_the_reference_names_every_export_and_command():
    def text(name):
        return (ROOT / "docs" / name).read_text("utf-8")

    assert [name for name in qe.__all__ if f"`{name}" not in text("api.md")] == ["__version__"]
    assert all(f"`{name}" in text("framework.md") for name in qe.framework.__all__)
    assert all(f"`{module.__name__.split('.')[-1]}" in text("cli.md") for module in COMMANDS)
