"""Writing files whole or not at all, for the user who asked for them."""

import json
import os
from pathlib import Path
from typing import Any

from topologies import InputError


def give_to_sudo_caller(path: Path) -> None:
    """Under sudo, give a new file or folder to the caller."""
    user, group = os.environ.get("SUDO_UID", ""), os.environ.get("SUDO_GID", "")
    if os.geteuid() == 0 and user.isdigit() and group.isdigit():
        os.chown(path, int(user), int(group), follow_symlinks=False)


def make_folder(path: Path) -> None:
    if not path.is_dir():
        make_folder(path.parent)
        path.mkdir(exist_ok=True)
        give_to_sudo_caller(path)


def write_file(path: Path, content: str | bytes) -> None:
    make_folder(path.parent)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    draft.write_bytes(content.encode() if isinstance(content, str) else content)
    give_to_sudo_caller(draft)
    draft.replace(path)


def write_json(path: Path, document: Any) -> None:
    write_file(path, json.dumps(document, indent=1, allow_nan=False) + "\n")


def refuse_existing(path: Path) -> None:
    """Allow only what holds nothing that could be lost: a new name, or an empty folder."""
    if any(path.iterdir()) if path.is_dir() else path.is_symlink() or path.exists():
        raise InputError(f"{path} exists already and is never overwritten; choose another name")


def read_json(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}") from None
    if not isinstance(document, dict):
        raise InputError(f"{path} is damaged: it holds no JSON object")
    return document


def check_format(path: Path, document: dict[str, Any], newest: int) -> None:
    version = document.get("format")
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{path} was not written by loadmesh")
    if version > newest:
        raise InputError(f"{path} has format {version}; this loadmesh reads up to {newest}")
