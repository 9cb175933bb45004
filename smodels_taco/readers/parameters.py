"""SModelS parameter files: the settings that decide the yields, and the [taco] section."""

import configparser
import difflib
import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from smodels_taco.errors import InputError
from smodels_taco.files import PathLike, read_text

logger = logging.getLogger(__name__)

MAX_MEGABYTES = 1
METHODS = ("optimal", "paper")
_PADDING = " \t\n\"'"


@dataclass(frozen=True)
class Settings:
    """What a parameter file decides. The defaults are those of SModelS."""

    #: In fb.
    sigmacut: float = 0.005
    #: In GeV, like the widths below.
    minmassgap: float = 5.0
    minmassgap_isr: float = 1.0
    maxcond: float = 0.2
    do_compress: bool = True
    do_invisible: bool = True
    #: None stands for the point's own QNUMBERS, or the MSSM if it has none.
    model: str | None = None
    prompt_width: float = 1e-11
    stable_width: float = 1e-25
    ignore_prompt_qnumbers: tuple[str, ...] = ()
    #: None if the file names no database.
    database: str | None = None
    analyses: tuple[str, ...] = ("all",)
    txnames: tuple[str, ...] = ("all",)
    #: ("efficiencyMap",), ("upperLimit",) or the ids of data sets.
    dataselector: tuple[str, ...] = ("all",)
    use_non_validated: bool = False

    enabled: bool = True
    method: str = "optimal"
    overlaps: Path | None = None
    threshold: float = 0.01
    verdicts: Path | None = None
    #: 0 stands for the asymptotic formulae alone.
    toys: int = 0


def _nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    spellings = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(word.lower(), spellings, n=1, cutoff=cutoff)
    return spellings[matches[0]] if matches else None


def _suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    nearest = _nearest(word, known)
    return (f"did you mean '{nearest}'? " if nearest else "") + f"Choose from: {', '.join(known)}"


def _text(value: str) -> str:
    if "\n" in value:
        raise ValueError("runs on into the next line, which must not be indented")
    return value


def _number(value: str) -> float:
    try:
        number = float(_text(value).lower().replace("d", "e"))
    except ValueError:
        raise ValueError("is not a number: write it with a decimal point and no unit") from None
    if not (math.isfinite(number) and number >= 0):
        raise ValueError("must be finite and not negative")
    return number


def _fraction(value: str) -> float:
    if (number := _number(value)) > 1:
        raise ValueError("must be between 0 and 1")
    return number


def _count(value: str) -> int:
    if not (number := _number(value)).is_integer():
        raise ValueError("must be a whole number")
    return int(number)


def _switch(value: str) -> bool:
    try:
        return configparser.ConfigParser.BOOLEAN_STATES[_text(value).lower()]
    except KeyError:
        raise ValueError(f"is not known: {_suggestion(value, ['True', 'False'])}") from None


def _method(value: str) -> str:
    if _text(value).lower() not in METHODS:
        raise ValueError(f"is not known: {_suggestion(value, METHODS)}")
    return value.lower()


def _names(value: str) -> tuple[str, ...]:
    names = (name.strip(_PADDING) for name in value.replace("\n", ",").split(","))
    return tuple(name for name in names if name)


def _path(value: str) -> Path:
    return Path(_text(value)).expanduser()


# section: {key: (field of Settings, conversion)}
_KEYS: dict[str, dict[str, tuple[str, Callable[[str], Any]]]] = {
    "options": {"doCompress": ("do_compress", _switch), "doInvisible": ("do_invisible", _switch)},
    "particles": {
        "model": ("model", _text),
        "promptWidth": ("prompt_width", _number),
        "stableWidth": ("stable_width", _number),
        "ignorePromptQNumbers": ("ignore_prompt_qnumbers", _names),
    },
    "parameters": {
        "sigmacut": ("sigmacut", _number),
        "minmassgap": ("minmassgap", _number),
        "minmassgapISR": ("minmassgap_isr", _number),
        "maxcond": ("maxcond", _number),
    },
    "database": {
        "path": ("database", _text),
        "analyses": ("analyses", _names),
        "txnames": ("txnames", _names),
        "dataselector": ("dataselector", _names),
        "useNonValidated": ("use_non_validated", _switch),
    },
    # The old spelling, which overrides the new one in SModelS too.
    "path": {"databasePath": ("database", _text)},
    "taco": {
        "enabled": ("enabled", _switch),
        "method": ("method", _method),
        "overlaps": ("overlaps", _path),
        "threshold": ("threshold", _fraction),
        "verdicts": ("verdicts", _path),
        "toys": ("toys", _count),
    },
}
_HOMES = {key: section for section, keys in _KEYS.items() for key in keys}


def _check_names(parser: configparser.ConfigParser, path: PathLike) -> None:
    """A missing key gets its default, so a misspelt or misplaced one must not pass unseen."""
    for section in parser.sections():
        if section != "taco" and _nearest(section.strip(), ["taco", "smodels-taco"], 0.75):
            raise InputError(f"{path}: unknown section [{section}]: did you mean [taco]?")
        known = {key.lower() for key in _KEYS.get(section, ())} | set(parser.defaults())
        for key in parser.options(section):
            if key.lower() in known:
                continue
            meant = _nearest(key, _HOMES, 0.8)
            if section == "taco":
                elsewhere = meant and _HOMES[meant] != "taco"
                cure = f"'{meant}' belongs in [{_HOMES[meant]}]" if meant and elsewhere else ""
                cure = cure or _suggestion(key, _KEYS["taco"])
                raise InputError(f"{path}: unknown key '{key}' in [taco]: {cure}")
            if meant:
                message = "%s: '%s' in [%s] has no effect: did you mean '%s' in [%s]?"
                logger.warning(message, path, key, section, meant, _HOMES[meant])


def settings_from(parser: configparser.ConfigParser, path: PathLike) -> Settings:
    """The settings in a parser that has read `path`. Keys that are missing get their defaults."""
    _check_names(parser, path)
    fields = {}
    for section, keys in _KEYS.items():
        for key, (field, convert) in keys.items():
            try:
                text = parser.get(section, key, fallback="").strip(_PADDING)
            except configparser.InterpolationError as error:
                raise InputError(f"{path}: [{section}] {key}: {error.message}") from error
            if not text:
                continue
            try:
                value = convert(text)
            except ValueError as error:
                raise InputError(f"{path}: [{section}] {key} = {text!r} {error}") from error
            fields[field] = Path(path).absolute().parent / value if convert is _path else value
    return Settings(**fields)


def read_parameters(path: PathLike) -> Settings:
    """The settings in a SModelS parameter file, which may be partial."""
    parser = configparser.ConfigParser(inline_comment_prefixes=(";", "#"))
    try:
        parser.read_string(read_text(path, MAX_MEGABYTES), source=str(path))
    except configparser.MissingSectionHeaderError as error:
        raise InputError(
            f"{path}, line {error.lineno}: {error.line.strip()[:60]!r} stands before any "
            "[section]; is this a SModelS parameter file?"
        ) from error
    except configparser.Error as error:
        cause = " ".join(error.message.split())[:300]
        raise InputError(f"{path}: is not a valid parameter file: {cause}") from error
    return settings_from(parser, path)
