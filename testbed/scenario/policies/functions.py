"""Writes a policy that was passed as a function into a source that stands alone.

The routers run in other processes, and perhaps on other machines. Source text reaches them all,
and lets the record keep exactly what ran.
"""

import ast
import inspect
import symtable
import textwrap
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from agents.policies import Policy
from agents.policies.source import origin_mark

_WAY_OUT = "; put the policy into a file, and give that file's name"


def source_of(policy: Policy) -> str:
    """Gather the function, with the modules, constants and other functions that it names."""
    if not inspect.isfunction(function := inspect.unwrap(policy.allocate)):
        raise ValueError(f"the policy {policy.allocate!r:.60} is not a plain function{_WAY_OUT}")
    statements = _Gatherer(function.__module__).define("allocate", policy.allocate)
    listed = f"MECHANISMS = {list(policy.mechanisms)!r}"
    # An annotation may name what was imported only for a type checker.
    return "\n".join(
        [
            "from __future__ import annotations",
            *statements,
            *["confirm = True"] * policy.confirm,
            *([] if policy.confirm or not policy.mechanisms else [listed]),
            "",
        ]
    )


class _Gatherer:
    def __init__(self, module: str) -> None:
        self._module = module
        self._defined: dict[str, Any] = {}

    def define(self, name: str, value: Any) -> Iterator[str]:
        """Yield the statements that give a name its value, after those that they need."""
        if name in self._defined:
            if self._defined[name] is not value:
                raise ValueError(f"the policy uses the name {name} for two things{_WAY_OUT}")
            return
        self._defined[name] = value
        home = getattr(value, "__module__", None)
        own_name = getattr(value, "__name__", None)
        if inspect.ismodule(value):
            yield f"import {own_name}" + (f" as {name}" if name != own_name else "")
        elif home == self._module and inspect.isfunction(inspect.unwrap(value)):
            yield from self._define_function(name, value)
        elif home and home not in (self._module, "__main__") and _is_found_by_name(value):
            yield f"from {home} import {own_name}" + (f" as {name}" if name != own_name else "")
        else:
            yield f"{name} = {_literal(name, value)}"

    def _define_function(self, name: str, value: Any) -> Iterator[str]:
        function = inspect.unwrap(value)
        own_name = function.__code__.co_name
        code = function.__code__
        if not own_name.isidentifier():
            raise ValueError("a policy and its helpers must be written with def, and not as lambda")
        if name != own_name:
            yield from self.define(own_name, value)
            yield f"{name} = {own_name}"
            return
        try:
            text = textwrap.dedent(inspect.getsource(function))
            needed = sorted(_global_names(symtable.symtable(text, name, "exec")) - {name})
        except (OSError, SyntaxError):
            raise ValueError(f"Python cannot show the source of {name}{_WAY_OUT}") from None
        cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
        visible = function.__globals__ | {key: cell.cell_contents for key, cell in cells}
        for other in filter(visible.__contains__, needed):
            yield from self.define(other, visible[other])
        yield f"\n{origin_mark(PurePath(code.co_filename).name, code.co_firstlineno)}\n{text}"
        # A default keeps the value that it had when the function was defined, as in a loop.
        for key in ("__defaults__", "__kwdefaults__"):
            if defaults := getattr(value, key, None):
                yield f"{name}.{key} = {_literal(f'a default of {name}', defaults)}"


def _global_names(scope: symtable.SymbolTable) -> set[str]:
    own = {each.get_name() for each in scope.get_symbols() if each.is_global()}
    return own.union(*map(_global_names, scope.get_children()))


def _is_found_by_name(value: Any) -> bool:
    return getattr(inspect.getmodule(value), getattr(value, "__name__", ""), None) is value


def _literal(name: str, value: Any) -> str:
    plain = value.item() if getattr(value, "shape", None) == () else value  # a number of NumPy's
    try:
        ast.literal_eval(text := repr(plain))
    except (ValueError, SyntaxError):
        raise ValueError(
            f"the policy uses {name}, whose type {type(value).__name__} cannot be written as "
            f"source{_WAY_OUT}"
        ) from None
    return text
