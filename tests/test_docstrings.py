"""Every public function and class documents its parameters, has real types, and has an example that runs."""

import doctest
import inspect
import re

import pytest

import rrap_pyomo as rrap

PUBLIC = [name for name in rrap.__all__ if not name.startswith("__")]
FUNCTIONS = [name for name in PUBLIC if inspect.isfunction(getattr(rrap, name))]


@pytest.mark.parametrize("name", PUBLIC)
def test_its_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner, said = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS), []
    for examples in doctest.DocTestFinder().find(getattr(rrap, name), name, globs={"rrap": rrap}):
        runner.run(examples, out=said.append)
    assert runner.tries, "It has no example."
    assert not runner.failures, "".join(said)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_parameter_is_documented_and_has_a_real_type(name):
    function = getattr(rrap, name)
    described = inspect.getdoc(function).partition("Parameters\n----------\n")[2].partition("\n---")[0]
    for parameter in inspect.signature(function).parameters.values():
        assert re.search(rf"\b{parameter.name}\b", described), parameter.name
        assert str(parameter.annotation) not in ("typing.Any", "Any"), parameter.name


@pytest.mark.parametrize(
    "made",
    [rrap.example, rrap.solve, rrap.box, rrap.top, lambda name: rrap.solve(name).design],
    ids=["problem", "result", "box", "study", "design"],
)
def test_tab_completion_offers_only_what_the_docs_describe(made, request):
    pages = "".join(page.read_text(encoding="utf-8") for page in (request.config.rootpath / "docs").glob("*.md"))
    offered = [member for member in dir(made("singh")) if not member.startswith("_")]
    assert offered
    assert [member for member in offered if not re.search(rf"[`.]{member}\b", pages)] == []
