"""Writing files whole or not at all, for the user who asked for them."""

import contextlib
import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from topologies import InputError

_CHECKSUM = "checksum"
_DRAFT = re.compile(r"\.(trial-\d+|steady|\w+\.json|report\.html)\.\d+")


class DamagedError(InputError):
    """A stored file is not as it was written."""

    def __init__(self, path: Path, reason: object) -> None:
        super().__init__(f"{path} is damaged: {reason}")
        self.path = path
        self.reason = str(reason)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.path, self.reason)


def give_to_sudo_caller(path: Path) -> None:
    """Under sudo, give a new file or folder to the caller."""
    user = os.environ.get("SUDO_UID", "")
    group = os.environ.get("SUDO_GID", "")
    if os.geteuid() == 0 and user.isdigit() and group.isdigit():
        os.chown(path, int(user), int(group), follow_symlinks=False)


def make_folder(path: Path) -> None:
    if not path.is_dir():
        make_folder(path.parent)
        path.mkdir(exist_ok=True)
        give_to_sudo_caller(path)


@contextlib.contextmanager
def whole_or_not_at_all(folder: Path) -> Iterator[None]:
    """Take back what is written to a new or empty folder, unless all of it could be."""
    refuse_existing(folder)
    existed = folder.is_dir()
    try:
        yield
    except BaseException:
        for path in folder.iterdir() if existed else [folder] if folder.is_dir() else []:
            shutil.rmtree(path, ignore_errors=True) if path.is_dir() else path.unlink()
        raise


def draft_of(path: Path) -> Path:
    """Name the hidden file or folder that is renamed to `path` once it is whole."""
    return path.with_name(f".{path.name}.{os.getpid()}")


def remove_drafts(folder: Path) -> None:
    """Remove what a run that was killed left half written. No other run may be writing there."""
    for path in folder.glob(".*"):
        if _DRAFT.fullmatch(path.name):
            shutil.rmtree(path) if path.is_dir() else path.unlink()


def write_file(path: Path, content: str | bytes) -> None:
    make_folder(path.parent)
    draft = draft_of(path)
    draft.unlink(missing_ok=True)
    with draft.open("xb") as file:  # "x" never follows a link
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())  # or a power cut could leave an empty file under the final name
    give_to_sudo_caller(draft)
    draft.replace(path)


def publish_folder(draft: Path, path: Path) -> None:
    """Give a folder its final name, once the names of its files are on the disk."""
    descriptor = os.open(draft, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
    draft.rename(path)


def write_json(path: Path, document: Any) -> None:
    write_file(path, json.dumps(document, indent=1, allow_nan=False) + "\n")


def write_checked_json(path: Path, document: dict[str, Any]) -> None:
    """Write a document with a checksum, by which `read_checked_json` notices any change."""
    plain = json.loads(json.dumps(document))
    write_json(path, plain | {_CHECKSUM: _digest_of(plain)})


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _digest_of(document: dict[str, Any]) -> str:
    return checksum(json.dumps(document, sort_keys=True).encode())


def refuse_existing(path: Path) -> None:
    """Allow only what holds nothing that could be lost: a new name, or an empty folder."""
    if any(path.iterdir()) if path.is_dir() else path.is_symlink() or path.exists():
        raise InputError(f"{path} exists already and is never overwritten; choose another name")


def refuse_links(folder: Path) -> None:
    """Allow only plain files and folders inside, as a link could lead to anything on the host."""
    waiting = [folder]
    while waiting:
        # A run that is under way renames its drafts, and what cannot be listed is not written to.
        with contextlib.suppress(OSError), os.scandir(waiting.pop()) as entries:
            for entry in entries:
                if entry.is_dir(follow_symlinks=False):
                    waiting.append(Path(entry.path))
                elif not entry.is_file(follow_symlinks=False):
                    kind = "a symbolic link" if entry.is_symlink() else "no ordinary file"
                    raise InputError(
                        f"{entry.path} is {kind}, which a run's folder must not hold; remove it"
                    )


def require_plain_names(path: Path, names: object) -> list[str]:
    """Check that a list from the file `path` only names things in a folder, and no way out."""
    if not isinstance(names, list):
        raise DamagedError(path, f"{names!r:.40} is no list of names")
    for name in names:
        if not isinstance(name, str) or not re.fullmatch(r"\w[\w.-]*", name):
            raise DamagedError(path, f"{name!r:.40} is not the name of a file")
    return names


def read_json(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise DamagedError(path, error) from None
    if not isinstance(document, dict):
        raise DamagedError(path, "it holds no JSON object")
    return document


def read_checked_json(path: Path, newest_format: int | None = None) -> dict[str, Any]:
    """Read a document, and check it against its checksum. Those of earlier releases have none."""
    document = read_json(path)
    if newest_format:
        check_format(path, document, newest_format)
    if _CHECKSUM in document and document.pop(_CHECKSUM) != _digest_of(document):
        raise DamagedError(path, "it does not match its checksum")
    return document


def read_index(path: Path, newest: int, key: str) -> dict[str, Any]:
    """Read the file that lists a folder's runs under `key`, and allow none that lies outside."""
    refuse_links(path.parent)
    index = read_checked_json(path, newest)
    require_plain_names(path, index.get(key))
    return index


def check_format(path: Path, document: dict[str, Any], newest: int) -> None:
    version = document.get("format")
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{path} was not written by loadmesh")
    if version > newest:
        raise InputError(f"{path} has format {version}; this loadmesh reads up to {newest}")
