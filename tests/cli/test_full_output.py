"""Output that cannot be written has an error's status, never that of a verdict."""

import os
import subprocess
import sys

import pytest

from qtomo_est._cli import main
from qtomo_est._cli.commands import demo

needs_full = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no full device")
WATCH = "watch run.csv --observable Z --settings Z --threshold 0.5 --once"
LINES = [WATCH, "table run.csv", "simulate --state bell --shots 5", "--version", "plan --help"]


@pytest.fixture(autouse=True)
def _counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run.csv").write_text("setting,0,1\nZ,98,2\n")


@needs_full
@pytest.mark.parametrize("line", LINES)
def test_a_full_device(line, monkeypatch, capsys):
    with open("/dev/full", "w") as full:
        monkeypatch.setattr(sys, "stdout", full)
        assert main(line.split()) == 2
    assert "Cannot write to standard output" in capsys.readouterr().err


@needs_full
def test_the_status_lasts_to_the_exit_though_nothing_can_be_said():
    with open("/dev/full", "w") as full:
        command = [sys.executable, "-m", "qtomo_est", "--version"]
        assert subprocess.run(command, stdout=full, stderr=full, check=False).returncode == 2


def test_a_closed_pipe_or_stream(monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe:
        monkeypatch.setattr(sys, "stdout", pipe)
        assert main(WATCH.split()) == 141
    monkeypatch.setattr(sys, "stdout", None)
    assert main(WATCH.split()) == 2


def test_a_crash_is_no_refutation(monkeypatch, capsys):
    monkeypatch.setattr(demo, "run", lambda _: 1 / 0)
    assert main(["demo"]) == 70
    assert "ZeroDivisionError" in capsys.readouterr().err
