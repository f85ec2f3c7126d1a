"""What travels with a circuit, so that its result says what was measured, and where."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote, unquote

from ..._errors import InputError, check_integer, show
from ..._files import parse_json
from ..._physics.measurements import implied_setting, setting_from_json
from ..._physics.measurements.base import Measurement

TAG = "qtomo_est"  # in Qiskit, both a key of the metadata and the register that is measured
_CIRQ_PREFIX = f"{TAG}="
_DETAILS = f"{TAG}_details"


@dataclass(frozen=True)
class Tag:
    setting: Measurement
    part: int = 0  # how many circuits of the same setting come before it
    backend: str = ""
    layout: tuple[int, ...] = ()  # the physical qubit of each qubit of the plan
    unbound: str = ""  # its name, if it was made with free parameters
    prepared: str = ""  # its bits, qubit 0 first, if it calibrates the readout
    continues: bool = False  # whether it takes more shots of the same step as the circuit before

    def qiskit_metadata(self) -> dict[str, str]:
        metadata = {TAG: _setting_text(self.setting)}
        details = {name: value for name, value in vars(self).items() if name != "setting"}
        if any(details.values()):
            metadata[_DETAILS] = json.dumps(details)
        return metadata

    def cirq_key(self) -> str:
        key = _CIRQ_PREFIX + quote(_setting_text(self.setting), safe="")
        return f"{key}#{self.part}" if self.part else key


def qiskit_tag(metadata: Mapping[str, Any]) -> Tag | None:
    if TAG not in metadata:
        return None
    setting = setting_from_json(_stored(metadata[TAG]))
    details = _stored(metadata.get(_DETAILS, "{}"))
    if not isinstance(details, dict) or not isinstance(details.get("layout", []), list):
        raise InputError(f"The details stored with a circuit are damaged: {show(details)}.")
    return Tag(
        setting,
        part=check_integer("The part of a circuit", details.get("part", 0), 0),
        backend=str(details.get("backend", "")),
        layout=tuple(check_integer("A physical qubit", q, 0) for q in details.get("layout", [])),
        unbound=str(details.get("unbound", "")),
        prepared=str(details.get("prepared", "")),
        continues=details.get("continues") is True,
    )


def tagged_keys(keys: Iterable[str]) -> list[str]:
    return [key for key in keys if key.startswith(_CIRQ_PREFIX)]


def cirq_tag(keys: Iterable[str]) -> Tag | None:
    """From the measurement keys of a result."""
    tagged = tagged_keys(keys)
    if len(tagged) != 1:
        return None
    text, _, part = tagged[0].removeprefix(_CIRQ_PREFIX).partition("#")
    number = int(part) if part.isdecimal() and len(part) < 16 else 0
    return Tag(setting_from_json(_stored(unquote(text))), number)


def check_given_as(tag: Tag, setting: Measurement, *, chooses_bits: bool) -> None:
    """A result that has a tag may stand in a dict, but only for what the tag says."""
    if chooses_bits or setting.name != tag.setting.name:
        raise InputError(
            f"The result given as {show(setting.name)} (qubit 0 on the left) comes from the "
            f"circuit for {show(tag.setting.name)}. Pass such results without a dict, and do not "
            "choose their bits."
        )


def untagged(what: str) -> InputError:
    return InputError(
        f"{what} does not say what was measured, as the results of measurement_circuits "
        "do. Give a dict from each setting to its result, as in {'XZ': result}."
    )


def is_implied(setting: Measurement) -> bool:
    """Whether its name says all that there is to say."""
    implied = implied_setting(setting.name)
    return implied is not None and implied.same(setting) and not setting.draw


def _setting_text(setting: Measurement) -> str:
    entry = setting.name if is_implied(setting) else setting.to_json()
    return json.dumps(entry, separators=(",", ":"))


def _stored(text: object) -> object:
    if not isinstance(text, str):
        raise InputError(f"The tag stored with a circuit must be text; got {show(text)}.")
    return parse_json(text, "The tag stored with a circuit")
