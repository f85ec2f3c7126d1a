"""`watch` on files that a scripted writer changes between polls, and sums of several files."""

import io
import itertools
import json
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import qtomo_est as qe
from qtomo_est._cli import main
from qtomo_est._io import feeds

HEADER, ROW = "setting,0,1\n", "Z,98,2\n"
LINE = '{"Z": {"0": 98, "1": 2}}\n'


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("estimators")
    qe.fidelity_estimator([1, 0], ["Z"], 500, method="sequential").save(folder / "live.json")
    qe.fidelity_estimator([1, 0], ["Z"], 600, method="sequential", rounds=3).save(folder / "3.json")
    qe.fidelity_estimator([1, 0], ["Z"], 200).save(folder / "fixed.json")
    return folder


@pytest.fixture
def watch(saved, tmp_path, monkeypatch, capsys):
    """The file has each of `contents` in turn. The clock moves only while the command waits."""
    monkeypatch.chdir(tmp_path)

    def run(flags, *contents, file="run.csv", stdin="", estimator="live.json"):
        now, waiting = [0.0], list(contents)

        def sleep(seconds):
            now[0] += seconds
            if waiting:
                Path(file).write_text(waiting.pop(0))
                os.utime(file, (now[0], now[0]))

        clock = SimpleNamespace(monotonic=lambda: now[0], sleep=sleep)
        monkeypatch.setattr(feeds, "time", clock)
        monkeypatch.setattr("qtomo_est._cli.commands.watch.time", clock)
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        sleep(0)
        options = ["--estimator", str(saved / estimator), "--json", "--timeout", "20"]
        status = main(["watch", file, *options, *flags.split()])
        out, run.err = capsys.readouterr()
        run.lines = list(map(json.loads, out.splitlines()))
        return status, [line["total_shots"] for line in run.lines if "look" in line]

    return run


def test_exit_statuses(watch, saved):
    growing = [HEADER + ROW * k for k in range(9)]
    status, shots = watch("--threshold 0.94 --plot looks.png", *growing)
    live = qe.load_estimator(saved / "live.json")
    shown = [live.estimate({"Z": {"0": 98 * n // 100, "1": n // 50}}).exceeds(0.94) for n in shots]
    assert (status, shots[:2], shown[-2:]) == (0, [100, 200], [False, True])
    assert watch.lines[-1]["verdict"] == "shown"
    assert Path("looks.png").stat().st_size
    assert watch("--threshold 0.9999", *growing)[0] == 1
    assert watch("--width 0.04", *growing)[0] == 0
    assert watch("--width 0.04 --threshold 0.98", *growing)[0] == 3
    assert watch("--threshold 0.98 --max-shots 200", *growing) == (3, [100, 200])
    assert watch("--threshold 0.98", *growing[:3]) == (3, [100, 200])
    assert "timeout" in watch.lines[-1]["verdict"]
    assert watch("--threshold 0.98 --once", *growing[4:]) == (3, [400])


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("wide.csv", HEADER + "Z,88,12\n" * 2),
        ("long.csv", "setting,outcome,counts\n" + "Z,0,88\nZ,1,12\n" * 2),
        ("shots.csv", "setting,outcome,counts,shots\nZ,0,100,100\nZ,1,24,100\nZ,0,76,100\n"),
        ("lines.jsonl", LINE * 2),
    ],
)
def test_a_file_that_is_written_a_byte_at_a_time(watch, file, text):
    prefixes = [text[:k] for k in range(len(text) + 1)]
    assert watch("--width 0.001 --interval 0.1", *prefixes, file=file) == (3, [100, 200])


def test_a_file_of_totals_that_is_rewritten_shows_drift_once(watch):
    totals = [json.dumps({"Z": {"0": 1000 + 500 * k, "1": 500 * k}}) for k in range(4)]
    contents = [part for text in totals for part in ("", text[:-3], text)]
    assert watch("--width 0.001", *contents, file="run.json") == (3, [1000, 2000, 3000, 4000])
    assert watch.err.count("The source drifts") == 1


@pytest.mark.parametrize(
    ("file", "contents", "complaint"),
    [
        ("a.csv", [HEADER + ROW * 2, HEADER + ROW], "fell from 196 to 98"),
        ("a.csv", [HEADER + ROW, HEADER + "Z,300,1\n"], "fell from 2 to 1"),
        ("a.csv", [HEADER + "Z,1,2\nZ,5,1\n", HEADER + "Z,9,2\nZ,5,1\n"], "earlier run"),
        ("a.csv", [HEADER + ROW, ""], "counts are gone"),
        ("a.csv", [HEADER + "Z,many,2\n"], "Row 2"),
        ("a.csv", [HEADER + "X,1,2\n"], "other settings"),
        ("a.csv", ["setting,outcome,counts\nZ,0,9\nZ,0,9\nZ,1,1\n"], "where a run ends"),
        ("a.yaml", ["Z:\n  '0': 5\n"], "half written"),
    ],
)
def test_bad_counts(watch, file, contents, complaint):
    assert watch("--width 0.001", *contents, file=file)[0] == 2
    assert complaint in watch.err


def test_standard_input(watch):
    record = '{"setting": "Z", "counts": {"0": 50}, "timestamp": 4}\n'
    text = LINE + "\n" + record + '{"setting": "Z", "outcome": "1"}\n'
    assert watch("--width 0.001", file="-", stdin=text + LINE[:-3]) == (3, [100, 150, 151])
    assert "cut short" in watch.err
    assert watch("--width 0.001 --once", file="-", stdin=text + LINE[:-1]) == (3, [251])
    assert watch("--width 0.001", file="-", stdin=LINE + "oops\n") == (2, [100])
    assert "Line 2" in watch.err


def test_a_plan_in_rounds_is_looked_at_only_when_one_ends(watch):
    growing = [HEADER + ROW * k for k in (1, 3, 4, 5)]
    assert watch("--width 0.001", *growing, estimator="3.json") == (3, [200, 400])
    assert {line["drift"] for line in watch.lines} == {"any"}


def test_bad_flags(watch):
    assert watch("--width 0.1", HEADER + ROW, estimator="fixed.json")[0] == 2
    assert "holds for one look" in watch.err
    for flags in "", "--width 0", "--threshold nan", "--width 1 --shots 5":
        assert watch(flags, HEADER + ROW) == (2, [])


def test_several_files(tmp_path, monkeypatch, capsys, saved):
    def run(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    for name in "a.csv", "b.csv":
        Path(name).write_text(HEADER + ROW)
    text = run("watch a.csv b.csv --observable Z --settings Z --shots 200 --threshold 0.5 --once")
    assert "200 shots" in text
    assert text.endswith("shown: above 0.5\n")
    for k, start in enumerate(
        [
            "fidelity a.csv b.csv --target product:0",
            "expect a.csv b.csv --observable Z",
            f"fidelity a.csv b.csv --estimator {saved / 'fixed.json'}",
        ]
    ):
        assert json.loads(run(f"{start} --sum --json --plot-rounds {k}.png"))["total_shots"] == 200
        assert Path(f"{k}.png").stat().st_size
        run(f"{start} --plot-rounds {k}.png", 2)
    run("fidelity a.csv ./a.csv --target 0 --sum", 2)


LONG = "setting,outcome,counts\n"


def by_lines(text):
    lines = text.splitlines(keepends=True)
    return ["".join(lines[:k]) for k in range(len(lines) + 1)]


@pytest.mark.parametrize(
    "rows", list(itertools.permutations(["Z,0,400\n", "Z,2,10\n", "Z,1,600\n"]))
)
def test_a_leak_does_not_stand_in_for_an_outcome(watch, rows):
    contents = by_lines(LONG + "".join(rows))
    assert watch("--threshold 0.9 --leakage drop --outcomes bits", *contents) == (1, [1000])


def test_a_run_waits_for_the_leaks_that_count_as_failures(watch):
    run = "Z,0,400\nZ,1,10\nZ,lost,590\n"
    assert watch("--width 0.001 --leakage fail", *by_lines(LONG + run * 2)) == (3, [1000, 2000])
    assert watch("--threshold 0.9 --leakage fail", *by_lines(LONG + run)) == (3, [])
    assert "'shots'" in watch.err
    assert watch("--threshold 0.9 --leakage fail --once", LONG + run) == (1, [1000])


def test_photons_wait_for_a_whole_pass(watch):
    text = "Run 5, in the dark\nprojector,counts\n" + "H,98\nV,2\n" * 2
    slowly = [content for content in by_lines(text) for _ in range(3)]
    assert watch("--width 0.001 --interval 3 --timeout 99", *slowly) == (3, [100, 200])
    assert watch("--width 0.001 --once", text + "H,50\n") == (3, [200])
    assert "unfinished" in watch.err


@pytest.mark.parametrize(("file", "title"), [("a.csv", "Run 5\n"), ("a.json", '{"name": "Run 5"}')])
def test_a_title_is_waited_on(watch, file, title):
    assert watch("--width 0.001", title, file=file) == (3, [])
    assert watch("--width 0.001", "what,ever,else\nZ,0,5\n")[0] == 2


def test_a_saved_estimator_for_bases_leaves_accidentals_out(watch, saved):
    text = "projector,counts,accidentals\nH,196,2\nV,4,2\n"
    assert watch("--width 0.001 --once", text) == (3, [200])
    assert "part of the state" in watch.err
    assert main(["fidelity", "run.csv", "--estimator", str(saved / "fixed.json")]) == 0
