"""A configuration file for each router, which a template takes from a folder of the user's."""

from pathlib import Path, PurePath
from typing import Any

from topologies import InputError, Topology
from topologies.text import read_text

_MAX_FILES = 5000
_MAX_BYTES = 1 << 20
_MAX_BYTES_IN_ALL = 16 << 20


def with_own_files(keys: dict[str, Any], beside: Path | None) -> dict[str, Any]:
    """Replace `config_folder` by the texts of its files, so that the scenario stands alone."""
    if "config_folder" not in keys:
        stated = keys.get("configs")
        for name in map(str, stated if isinstance(stated, dict) else ()):
            if PurePath(name).name != name or _is_litter(Path(name)) or "\0" in name or not name:
                raise ValueError(f"configs: {name!r:.40} is not the name of a file")
        return keys
    keys = dict(keys)
    name = keys.pop("config_folder")
    if not (isinstance(name, str | PurePath) and str(name)) or keys.get("configs"):
        raise ValueError("config_folder takes the name of a folder, and goes without configs")
    folder = Path(name).expanduser()
    if beside and (beside / folder).is_dir():
        folder = beside / folder
    try:
        return keys | {"configs": _texts_in(folder)}
    except (OSError, InputError) as error:
        raise ValueError(f"config_folder {name}: {getattr(error, 'strerror', error)}") from None


def file_for(node: str, configs: dict[str, str], topology: Topology) -> str | None:
    """Name a router's file, by its id or else its label, with any ending and in any case."""
    label = topology.label(node)
    for spelt in (str, str.casefold):
        for name in (spelt(node), spelt(label)):
            found = [
                file for file in configs if name in (spelt(file), spelt(file.rpartition(".")[0]))
            ]
            if len(found) > 1:
                raise InputError(f"router {label} has two files, {found[0]} and {found[1]}")
            if found:
                return found[0]
    return None


def files_of_nobody(configs: dict[str, str], topology: Topology) -> list[str]:
    return sorted(configs.keys() - {file_for(node, configs, topology) for node in topology.nodes})


def _texts_in(folder: Path) -> dict[str, str]:
    paths = sorted(path for path in folder.iterdir() if path.is_file() and not _is_litter(path))
    if not 0 < len(paths) <= _MAX_FILES:
        raise InputError(f"it must hold 1 to {_MAX_FILES:,} files, not {len(paths):,}")
    texts = {}
    size = 0
    for path in paths:
        try:
            texts[path.name] = read_text(path, [], limit=_MAX_BYTES)
        except InputError as error:
            raise InputError(f"{path.name}: {error}") from None
        if (size := size + len(texts[path.name])) > _MAX_BYTES_IN_ALL:
            raise InputError(f"its files hold more than {_MAX_BYTES_IN_ALL >> 20} MiB in all")
    return texts


def _is_litter(path: Path) -> bool:
    """Say whether an editor or a file manager left it there."""
    return path.name.startswith(".") or path.name.endswith(("~", ".bak", ".swp", "Thumbs.db"))
