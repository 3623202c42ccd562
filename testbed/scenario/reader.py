"""Scenario files, and messages that say what is wrong with them."""

import glob
import itertools
import logging
import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from analysis.network.demand import names_a_file
from analysis.settings_table import as_list
from testbed.scenario import variation
from testbed.scenario.maps import matching_files
from testbed.scenario.settings import Scenario
from topologies import InputError
from topologies.limits import MAX_NESTING
from topologies.sources import naming_the_source
from topologies.text import read_text

log = logging.getLogger("loadmesh")

_MAX_BYTES = 1 << 20
_MAPS_KEY = re.compile(r"^\s*maps\s*=", re.IGNORECASE | re.MULTILINE)


def read_scenario(path: str | Path, **overrides: Any) -> Scenario:
    """Read a scenario from a TOML file.

    Args:
        path: The file. The files that it names are looked for in its folder.
        overrides: Keys of a scenario, which replace those in the file.

    Returns:
        The checked scenario.

    >>> import pathlib, loadmesh
    >>> _ = pathlib.Path("ring.toml").write_text('maps = "ring:6"')
    >>> loadmesh.read_scenario("ring.toml", repeats=3).repeats
    3
    """
    with naming_the_source(path):
        guesses: list[str] = []
        text = read_text(path, guesses, overrides.get("encoding"), _MAX_BYTES)
        for guess in guesses:
            log.warning("%s: %s", path, guess)
        try:
            document = {key.strip().lower(): value for key, value in tomllib.loads(text).items()}
        except ValueError as error:
            raise InputError(f"not valid TOML: {error}") from None
        except RecursionError:
            raise InputError(f"nested deeper than the limit of {MAX_NESTING} levels") from None
        if overrides.keys() & {"daemons", "policies"}:
            document.pop("arms", None)
        folder = Path(path).parent
        if "vary" in document:
            document["vary"] = _still_varied(document["vary"], overrides, folder)
        policy_folder = None if overrides.keys() & {"policies", "arms"} else folder
        scenario = validate(_merge(document, overrides), policy_folder=policy_folder, folder=folder)
    traffic = scenario.traffic
    if traffic and names_a_file(traffic) and "traffic" not in overrides:
        traffic = _beside(folder, traffic)
    maps = [_beside(folder, name) for name in scenario.maps]
    daemons = {
        name: each.model_copy(update={"program": _beside(folder, each.program)})
        for name, each in scenario.daemon.items()
        if each.program and name not in overrides.get("daemon", ())
    }
    found = {"maps": maps, "traffic": traffic, "daemon": scenario.daemon | daemons}
    return scenario.model_copy(update=found)


def _still_varied(vary: Any, overrides: dict[str, Any], folder: Path) -> dict[str, list[Any]]:
    """Keep those of a file's varied keys that no option fixes, and find the files they name."""
    try:
        table = {} if "vary" in overrides else variation.checked(vary)
    except ValueError as error:
        raise InputError(str(error)) from None

    def found(key: str, value: Any) -> Any:
        if key == "maps" and isinstance(names := as_list(value), list):
            return [_beside(folder, str(name)) for name in names]
        if not (isinstance(value, str) and value):
            return value
        is_file = (key == "traffic" and names_a_file(value)) or key.endswith(".program")
        return _beside(folder, value) if is_file else value

    return {
        key: [found(key, value) for value in values]
        for key, values in table.items()
        if variation.value_in(overrides, key) == variation.DEFAULT
    }


def _is_scenario_file(source: str) -> bool:
    try:
        if not Path(source).is_file():
            return False
        if source.lower().endswith(".toml"):
            return True
        return bool(_MAPS_KEY.search(read_text(source, [], limit=_MAX_BYTES)))
    except (OSError, InputError):
        return False


def _merge(document: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    nested = {
        key: document[key] | value
        for key, value in overrides.items()
        if isinstance(value, dict) and isinstance(document.get(key), dict)
    }
    return document | overrides | nested


def validate(document: dict[str, Any], **context: Path | None) -> Scenario:
    try:
        return Scenario.model_validate(document, context=context)
    except ValidationError as error:
        problems = []
        for problem in error.errors()[:3]:
            where = ".".join(str(key) for key in problem["loc"] if re.fullmatch(r"\w+", str(key)))
            message = problem["msg"].removeprefix("Value error, ")
            if problem["type"] not in ("value_error", "missing"):
                message += f", not {problem['input']!r:.40}"
            problems.append(f"{where}: {message}" if where else message)
        raise InputError("; ".join(problems)) from None


def changed(scenario: Scenario, **keys: Any) -> Scenario:
    return validate(scenario.model_dump(exclude_unset=True) | keys)


def variants(scenario: Scenario) -> list[Scenario]:
    """Make a scenario for each value that `vary` lists, or each pair. The last key runs fastest."""
    if not scenario.vary:
        return [scenario]
    found = []
    for values in itertools.product(*scenario.vary.values()):
        keys = scenario.model_dump(exclude_unset=True, exclude={"vary"})
        for key, value in zip(scenario.vary, values, strict=True):
            keys = variation.with_value(keys, key, value)
        each = validate(keys)
        used = {arm.policy for arm in each.all_arms} | set(each.policies)
        sources = {name: text for name, text in each.policy_sources.items() if name in used}
        found.append(changed(each, policy_sources=sources))
    return found


def _beside(folder: Path, name: str) -> str:
    """Return the name as a path from `folder` if that finds files, and otherwise unchanged."""
    starts = str(folder.absolute()), glob.escape(str(folder.absolute()))
    candidates = (str(start / Path(name).expanduser()) for start in starts)
    return name if name == "-" else next(filter(matching_files, candidates), name)


def scenario_from(sources: list[str], options: dict[str, Any]) -> Scenario:
    """Make a scenario from a command line's maps, or from its file, which the options override."""
    if not any(map(_is_scenario_file, sources)):
        return validate({"maps": sources} | options)
    if len(sources) > 1:
        raise InputError("give one scenario file alone, or only maps")
    return read_scenario(sources[0], **options)
