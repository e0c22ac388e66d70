"""A program written against a release keeps working: names, arguments and flags may only be added."""

import json
from pathlib import Path

import pytest
import released

import rrap_pyomo as rrap

RELEASES = [json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("api-*.json"))]


@pytest.mark.parametrize("release", RELEASES)
def test_functions_keep_their_names_and_arguments(release):
    today = released.functions()
    assert release["functions"].keys() <= today.keys()
    for name, before in release["functions"].items():
        if before is not None:
            if name == "export":  # "auto" is "choice" for every kind of file that the release could write
                before = [each.replace("'choice'", "'auto'") for each in before]
            by_position = [each for each in before if "POSITIONAL" in each]
            assert today[name][: len(by_position)] == by_position, name
            assert set(before) <= set(today[name]), name
            assert [each for each in today[name] if each not in before and each.endswith(" required")] == [], name


@pytest.mark.parametrize("release", RELEASES)
def test_commands_keep_their_flags(release):
    today = released.commands()
    for name, before in release["commands"].items():
        assert set(before) <= set(today[name]), name


@pytest.mark.parametrize("release", RELEASES)
def test_examples_keep_their_names(release):
    assert set(release["examples"]) <= set(rrap.examples())
