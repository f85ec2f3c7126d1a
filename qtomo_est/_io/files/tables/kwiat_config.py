"""The assignments and options of the Kwiat group's package and website. Nothing is executed."""

import ast
import re
from typing import Any

import numpy as np

from ...._errors import InputError, check_array, show
from ...._files import check_size
from ..decoding import decode
from ..options import ReadOptions
from ..text.cells import is_yes, keyword, located, read_source

MAX_SOURCE_BYTES = 2**21

# These steer that package's fit, and say nothing about the apparatus. The drift correction acts
# only through the intensities, which are read.
_FIT_OPTIONS = re.compile(
    r"usederivative|(get)?bell(state|settings)|do(errorestimation|driftcorrection)|"
    r"method|rhostart|startingmatrix|beta|[fxg]tol|maxfev|minimizerkwargs|nmeasurementsperqubit"
)
_SUBTRACT = "doaccidentalcorrection"
_APPARATUS = {"nqubits", "ndetectors", "crosstalk", "window", "efficiency", "intensity", _SUBTRACT}
# The website writes 0.5j as i0.5 or 0.5i, and leaves a starting matrix that is empty as "]".
_DIGITS = r"((?:\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})(?:[eE][+-]?\d{1,4})?)"
_IMAGINARY = re.compile(rf"(?<![\w.])(?:i{_DIGITS}|{_DIGITS}i)(?![\w.])")
_EMPTY_MATRIX = re.compile(r"(?m)^(conf\.\w+ *= *)\]")


def parse_assignments(text: str) -> dict[str, Any]:
    """The values of `name = ...`, `conf['name'] = ...` and `conf.name = ...`, by keyword."""
    check_size("A file of assignments", len(text), MAX_SOURCE_BYTES)
    text = re.sub(r"(?m)^[ \t]+", "", text)
    text = _IMAGINARY.sub(r"\1\2j", _EMPTY_MATRIX.sub(r"\1[]", text))
    text = re.sub(r"\\(?=\w)", "/", text)  # Python would warn of the escapes in a Windows path
    try:
        statements = ast.parse(text).body
    except SyntaxError as error:
        raise InputError(f"Line {error.lineno} is not an assignment: {error.msg}.") from None
    except (RecursionError, MemoryError, ValueError):
        raise InputError("The assignments are nested too deeply.") from None
    values: dict[str, Any] = {}
    for statement in statements:
        name, node = _sides(statement)
        if keyword(name) in values:
            raise InputError(f"Line {statement.lineno} sets {show(name)} a second time.")
        values[keyword(name)] = _literal(keyword(name), node)
    return values


def _sides(statement: ast.stmt) -> tuple[str, ast.expr]:
    match statement:
        case (
            ast.Assign([ast.Name(name)], node)
            | ast.Assign([ast.Attribute(ast.Name("conf"), name)], node)
            | ast.Assign([ast.Subscript(ast.Name("conf"), ast.Constant(str(name)))], node)
        ):
            return name, node
    raise InputError(f"Line {statement.lineno} is not a plain assignment.")


def _literal(word: str, node: ast.expr) -> Any:
    match node:
        case ast.Call(ast.Attribute(_, "array") | ast.Name("array"), [inner], []):
            node = inner
        case ast.Name(text) if word == _SUBTRACT or _FIT_OPTIONS.fullmatch(word):
            return text  # as in conf.method=MLE
    try:
        return ast.literal_eval(node)
    except (ValueError, TypeError, RecursionError, OverflowError):
        raise InputError(
            f"Line {node.lineno} must assign plain numbers; code is never run."
        ) from None


def with_config(conf: dict[str, Any], options: ReadOptions) -> dict[str, Any]:
    """The options of the data file and of `config` together, once they are known to be sound."""
    options.used.add("format")
    if options.config is not None:
        for key, value in _read_config(options.config).items():
            if conf.setdefault(key, value) != value:
                raise InputError(f"The data and config disagree on {show(key)}.")
        options.used.add("config")
    for key in conf:
        if key not in _APPARATUS and not _FIT_OPTIONS.fullmatch(key):
            raise InputError(f"The option {show(key)} is not known, and may change the model.")
    _check_crosstalk(conf.get("crosstalk", 1))
    if _has_window(conf) and is_yes(conf.get(_SUBTRACT)):
        raise InputError(
            "The file asks for the accidentals in its coincidence window to be subtracted, after "
            "which no interval can be guaranteed. Set DoAccidentalCorrection to 0 to count them "
            "as part of the state."
        )
    if _has_window(conf) or is_yes(conf.get(_SUBTRACT)):
        options.note(
            "Accidental coincidences were not subtracted: they count as part of the state."
        )
    return conf


def _has_window(conf: dict[str, Any]) -> bool:
    return bool(check_array("Window", conf.get("window") or 0).any())


def _read_config(source: Any) -> dict[str, Any]:
    content, name = read_source(source)
    with located(name):
        try:
            text = decode(content, None)
        except InputError:  # outside a comment, any character beyond ASCII is refused below
            text = decode(content, "latin-1")
        return _toml(text) if name.lower().endswith(".toml") else parse_assignments(text)


def _toml(text: str) -> dict[str, Any]:
    import tomllib

    check_size("The configuration", len(text), MAX_SOURCE_BYTES)
    try:
        return {keyword(key): value for key, value in tomllib.loads(text).items()}
    except (ValueError, RecursionError) as error:
        raise InputError(f"It is not valid TOML: {error}.") from None


def _check_crosstalk(value: Any) -> None:
    crosstalk = check_array("Crosstalk", value)
    square = crosstalk.ndim > 1 and crosstalk.shape[-1] == crosstalk.shape[-2]
    ideal = (crosstalk == np.eye(crosstalk.shape[-1])).all() if square else crosstalk.ndim == 0
    if not ideal or (crosstalk.ndim == 0 and crosstalk not in (0, 1)):
        raise InputError(
            "Crosstalk is not the identity, and cannot be modelled from this file. Remove it, and "
            "give the estimator a bound on its effect as measurement_error; or, if the projectors "
            "form complete bases with equal exposure, a readout model."
        )
