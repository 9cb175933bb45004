"""What released programs rely on. Entries may be added here, and never removed."""

import inspect
import json
import subprocess
import sys
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

import pytest

import smodels_taco
from smodels_taco.cli.main import _COMMANDS

PINNED = json.loads((Path(__file__).parent / "public_interface.json").read_text())
STORED = Path(__file__).parent / "stored"


def parameters(thing):
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return []
    return [name for name in inspect.signature(thing).parameters if name != "self"]


@pytest.mark.parametrize("module_name", PINNED["python"])
def test_names_and_their_arguments(module_name):
    module, pinned = import_module(module_name), PINNED["python"][module_name]
    assert set(module.__all__) == {name.partition(".")[0] for name in pinned}
    for name, arguments in pinned.items():
        thing = module
        for part in name.split("."):
            thing = getattr(thing, part)
        assert [each for each in parameters(thing) if each in arguments] == arguments, name


def test_every_command_is_pinned():
    assert {" ".join(words) for words in _COMMANDS} == PINNED["commands"].keys()


@pytest.mark.parametrize("command", PINNED["commands"])
def test_flags(taco, command):
    words = taco(*command.split(), "--help").out.replace(",", " ").split()
    assert [flag for flag in PINNED["commands"][command] if flag not in words] == []


def test_a_result_of_format_1_opens_whole():
    stored = json.loads((STORED / "result-1.json").read_text())
    assert all(value is not None for value in stored.values())
    result = smodels_taco.Result.from_dict(stored)
    assert {key: result.to_dict()[key] for key in stored} == stored
    assert asdict(result.best_single) == stored["best_single"]


def test_importing_loads_nothing_heavy():
    code = (
        "import sys, smodels_taco as t; t.Combiner, t.combine, t.search, t.plots, t.scan;"
        "print(*{'smodels', 'matplotlib', 'pythia8mc', 'pyhf'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
