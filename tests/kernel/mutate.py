"""Mutation testing of the kernel with mutmut: python tests/kernel/mutate.py [PATTERN ...]

It works on a copy in build/mutation, and remembers its results there. A pattern such as
"*.ledger.*" chooses mutants by name. docs/mutation.md explains the survivors.
"""

import contextlib
import json
import os
import resource
import shutil
import sys
from collections import Counter
from pathlib import Path

import libcst as cst

ROOT = Path(__file__).resolve().parents[2]
COPY = ROOT / "build" / "mutation"
KERNEL = Path("qtomo_est/_kernel")
MEMORY = 2**31  # bytes, since a mutant may grow a list for ever
CONFIGURATION = """
[tool.mutmut]
source_paths = ["qtomo_est"]
only_mutate = ["qtomo_est/_kernel/*"]
pytest_add_cli_args_test_selection = ["tests/kernel"]
pytest_add_cli_args = ["-p", "no:cacheprovider", "--assert=plain", "--tb=no"]
# These change a message, or put None in the place of a number.
disable_mutation_types = ["string", "assignment", "argument.removal", "lambda"]
use_git_change_detection = false
timeout_constant = 2.0

[tool.pytest.ini_options]
pythonpath = ["tests"]
addopts = "--import-mode=importlib"
"""
# What turns a bound the wrong way, beyond mutmut's own changes of signs, numbers and comparisons.
OPPOSITES = [
    ("min", "max"),
    ("minimum", "maximum"),
    ("argmin", "argmax"),
    ("any", "all"),
    ("add_up", "add_down"),
    ("LOWER", "UPPER"),
]
OPPOSITE = dict(OPPOSITES) | {second: first for first, second in OPPOSITES}


def opposite_name(node):
    if node.value in OPPOSITE:
        yield node.with_changes(value=OPPOSITE[node.value])


def without_a_keyword(node):
    for dropped in (argument for argument in node.args if argument.keyword):
        yield node.with_changes(args=[own for own in node.args if own is not dropped])


def without_a_guard(node):
    """|x|, or x.clip(...), becomes x."""
    name = node.func.attr if isinstance(node.func, cst.Attribute) else node.func
    if isinstance(name, cst.Name) and name.value in ("abs", "clip"):
        is_method = name.value == "clip" and cst.Module([]).code_for_node(node.func) != "np.clip"
        inner = node.func.value if is_method else node.args[0].value
        yield inner.with_changes(lpar=[cst.LeftParen()], rpar=[cst.RightParen()])


class Undecorate(cst.CSTTransformer):
    """mutmut skips properties and cached functions. So write `f = property(f)` after each."""

    def leave_FunctionDef(self, original, node):
        code = [cst.Module([]).code_for_node(each.decorator) for each in node.decorators]
        if len(code) != 1 or not ("property" in code[0] or "cache" in code[0]):
            return node
        name = node.name.value
        wrapped = cst.parse_statement(f"{name} = {code[0]}({name})")
        return cst.FlattenSentinel([node.with_changes(decorators=[]), wrapped])


def copy_the_project():
    left_out = shutil.ignore_patterns("__pycache__", "hard_laws", "mutate.py")
    for folder in "qtomo_est", "tests/kernel":
        for place in COPY, COPY / "mutants":
            if (place, folder) != (COPY / "mutants", "qtomo_est"):  # which holds the results
                shutil.rmtree(place / folder, ignore_errors=True)
        shutil.copytree(ROOT / folder, COPY / folder, ignore=left_out)
    for path in (COPY / KERNEL).rglob("*.py"):
        path.write_text(cst.parse_module(path.read_text("utf-8")).visit(Undecorate()).code, "utf-8")
        shutil.copystat(ROOT / path.relative_to(COPY), path)  # so that mutmut sees what is new
    # Which tests reach a new function is found only by running them all again.
    (COPY / "mutants" / "mutmut-stats.json").unlink(missing_ok=True)
    (COPY / "pyproject.toml").write_text(CONFIGURATION)


def report():
    """Print the counts, and write the changed lines of each survivor to a file."""
    from mutmut.mutation.diff_apply import get_diff_for_mutant
    from mutmut.stats import status_by_exit_code

    counts, lines = Counter(), []
    for path in sorted(KERNEL.rglob("*.py")):
        record = Path("mutants", f"{path}.meta")
        codes = json.loads(record.read_text())["exit_code_by_key"] if record.exists() else {}
        for name, code in codes.items():
            counts[status := status_by_exit_code[code]] += 1
            if status in ("survived", "no tests"):
                changes = get_diff_for_mutant(name, path=path).splitlines()[2:]
                lines += [f"{name}: {status}", *(line for line in changes if line[:1] in "+-")]
    Path("survivors.txt").write_text("\n".join(lines) + "\n", "utf-8")
    print(f"\n{counts.total()} mutants: {dict(counts)}. See {COPY / 'survivors.txt'}.")


if __name__ == "__main__":
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    copy_the_project()
    with contextlib.chdir(COPY):
        from mutmut.__main__ import cli
        from mutmut.mutation.mutators import mutation_operators, operator_augmented_assignment

        mutation_operators += [
            (cst.Name, "name", opposite_name),
            (cst.Call, "argument.keyword", without_a_keyword),
            (cst.Call, "name", without_a_guard),
            (cst.AugAssign, "operator", operator_augmented_assignment),
        ]
        cli(["run", "--max-children", "1", *sys.argv[1:]], standalone_mode=False)
        report()
