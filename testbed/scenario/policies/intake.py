"""Replaces each file or function among a scenario's policies by a name, and keeps its source."""

import re
from collections.abc import Iterable
from pathlib import Path, PurePath
from typing import Any

from agents.policies import BUILT_IN, POLICIES, Policy
from agents.policies.source import PolicySource
from analysis.tuning.intervals import policy_names
from testbed.scenario.policies.functions import source_of
from testbed.scenario.variation import DEFAULT
from topologies import InputError
from topologies.text import read_text

_MAX_BYTES = 1 << 20
_NAME = re.compile(r"[^/\x00-\x1f]{1,60}")


def with_sources(keys: dict[str, Any], folder: Path | None) -> dict[str, Any]:
    """Rewrite the keys of a scenario. Files are looked for in `folder` first."""
    given = keys.get("policy_sources", {})
    if not isinstance(given, dict):
        return keys
    sources = dict(given)

    def name_of(policy: Any) -> Any:
        if isinstance(policy, str) and policy in sources and policy not in POLICIES:
            return policy
        source = _source(policy, folder, given)
        if source is None:
            return policy.strip().lower() if isinstance(policy, str) else policy
        if sources.setdefault(source.name, source.text) != source.text:
            raise ValueError(f"two policies are called {source.name}; rename one")
        return source.name

    def renamed(arm: Any) -> Any:
        if not isinstance(arm, dict):
            return arm
        return {k: name_of(v) if str(k).strip().lower() == "policy" else v for k, v in arm.items()}

    def rewritten(key: str, value: Any) -> Any:
        is_default = value is None or (isinstance(value, str) and value == DEFAULT)
        if key == "policies" and not is_default:
            is_many = isinstance(value, Iterable) and not isinstance(value, str | Policy)
            return [*map(name_of, value if is_many else [value])]
        if key == "arms" and isinstance(value, list | tuple):
            return [*map(renamed, value)]
        return value

    keys = {key: rewritten(key, value) for key, value in keys.items()}
    if vary := keys.get("vary"):
        keys["vary"] = {key: [rewritten(key, each) for each in vary[key]] for key in vary}
    return keys | ({"policy_sources": sources} if sources else {})


def check_source(source: PolicySource) -> None:
    """Refuse what can be refused without running it."""
    if not _NAME.fullmatch(source.name):
        raise ValueError(f"a policy's name has 1 to 60 letters and no slash, not {source.name!r}")
    if source.name.lower() in policy_names():
        raise ValueError(f"the name {source.name} is that of a built-in policy; rename yours")
    source.mechanisms()


def _source(policy: Any, folder: Path | None, stored: dict[str, Any]) -> PolicySource | None:
    if isinstance(policy, Policy):
        return PolicySource(getattr(policy.allocate, "__name__", ""), source_of(policy))
    if callable(policy):
        return _source(Policy(policy), folder, stored)
    if not isinstance(policy, str | PurePath):
        return None
    word = str(policy).strip()
    if word.lower().endswith(".py"):
        return _from_file(Path(word).expanduser(), folder)
    # A script may have added to POLICIES, of which the routers' processes would know nothing.
    name = word if word in POLICIES else word.lower()
    if name in POLICIES and POLICIES[name] != BUILT_IN.get(name):
        text = stored[name] if name in stored else source_of(POLICIES[name])
        return PolicySource(name, text)
    return None


def _from_file(path: Path, folder: Path | None) -> PolicySource:
    found = folder / path if folder and (folder / path).exists() else path
    try:
        return PolicySource(path.stem, read_text(found, [], limit=_MAX_BYTES))
    except InputError as error:
        raise ValueError(f"the policy file {path}: {error}") from None
