"""Every public name has a full docstring, and every example in a docstring runs."""

import doctest
import importlib
import inspect
import re

import pytest

import loadmesh
from tests.helpers import PACKAGES, ROOT

WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for package in PACKAGES
    for path in sorted((ROOT / package).rglob("*.py"))
    if ">>> " in path.read_text()
]
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (loadmesh, loadmesh.abc, loadmesh.centrality, loadmesh.convergence)
    for name in module.__all__
    if callable(getattr(module, name))
}


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_give_what_they_show(module, tmp_path, monkeypatch):
    runner = doctest.DocTestRunner()
    for docstring in doctest.DocTestFinder().find(importlib.import_module(module)):
        (tmp_path / docstring.name).mkdir()
        monkeypatch.chdir(tmp_path / docstring.name)
        runner.run(docstring)
    assert runner.tries and not runner.failures


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_explains_its_arguments_and_its_result_and_has_an_example(name):
    thing = PUBLIC[name]
    text = inspect.getdoc(thing)
    assert ">>> " in text
    if thing in (loadmesh.InputError, loadmesh.abc.Interval):  # Users do not make these.
        return
    signature = inspect.signature(thing)
    assert [p for p in signature.parameters if not re.search(rf"^    {p}: ", text, re.M)] == []
    if inspect.isclass(thing):
        members = {key: getattr(thing, key) for key in vars(thing) if not key.startswith("_")}
        methods = [key for key, member in members.items() if inspect.isroutine(member)]
        assert [key for key in methods if not members[key].__doc__] == []
    elif signature.return_annotation is not None:
        assert "\nReturns:" in text
