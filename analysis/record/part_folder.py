"""A part on the disk: a folder of Parquet tables and `meta.json`, which has their checksums.

It appears, by renaming, only when it is whole.
"""

import io
from collections.abc import Iterator, Mapping
from pathlib import Path

from analysis.arrays import Table
from analysis.network.run_map import RunMap
from analysis.record import storage
from analysis.record.parts import Part, RestFacts, RestPart, TrialFacts, TrialPart
from analysis.record.storage import DamagedError
from analysis.record.stored import Stored
from analysis.record.tables import check_names, check_table
from topologies import InputError

_META = "meta.json"
# On tables this small, dictionaries and statistics take twice the time and save nothing.
_PARQUET = {"compression": "zstd", "use_dictionary": False, "write_statistics": False}


class _Contents(Stored):
    tables: list[str]
    checksums: dict[str, str] = {}  # By the name of a file. Earlier releases wrote none.


def write_part(folder: Path, part: Part) -> None:
    import pyarrow
    import pyarrow.parquet

    files = dict(part.files)
    for name, columns in part.tables.items():
        buffer = io.BytesIO()
        pyarrow.parquet.write_table(pyarrow.table(columns), buffer, **_PARQUET)
        files[f"{name}.parquet"] = buffer.getvalue()
    draft = storage.draft_of(folder)
    for name, content in files.items():
        storage.write_file(draft / name, content)
    checksums = {name: storage.checksum(content) for name, content in files.items()}
    contents = _Contents(tables=list(part.tables), checksums=checksums)
    facts = part.facts.model_dump(mode="json", exclude_unset=True)
    storage.write_checked_json(draft / _META, facts | contents.model_dump())
    storage.publish_folder(draft, folder)


def read_rest(folder: Path, arm: int, run_map: RunMap) -> RestPart:
    """Read a steady state, or raise DamagedError."""
    meta = _read_meta(folder)
    facts = RestFacts.of(meta, folder / _META)
    return RestPart(arm, facts, _StoredTables(folder, meta, run_map, is_trial=False))


def read_trial(folder: Path, arm: int, trial: int, events: int, run_map: RunMap) -> TrialPart:
    """Read a trial whose failure has so many events, or raise DamagedError."""
    meta = _read_meta(folder)
    facts = TrialFacts.of(meta, folder / _META)
    tables = _StoredTables(folder, meta, run_map, is_trial=True)
    if len(facts.event_times) != events:
        raise DamagedError(folder / _META, "it has not one time for each event of its failure")
    lengths = {"after_wire": facts.after_seconds, "return_changes": facts.return_seconds}
    for name, seconds in lengths.items():
        if name in tables and seconds is None:
            raise DamagedError(folder / _META, f"it does not say for how long {name} was watched")
    return TrialPart(arm, trial, facts, tables)


def _read_meta(folder: Path) -> dict[str, object]:
    if not (folder / _META).is_file():
        raise DamagedError(folder / _META, "it is missing")
    return storage.read_checked_json(folder / _META)


class _StoredTables(Mapping[str, Table]):
    """Checks all its files at first. It reads a table again when asked, to save memory."""

    def __init__(
        self, folder: Path, meta: dict[str, object], run_map: RunMap, *, is_trial: bool
    ) -> None:
        contents = _Contents.of(meta, folder / _META)
        self._folder = folder
        self._map = run_map
        self._names = storage.require_plain_names(folder / _META, contents.tables)
        self._checksums = contents.checksums
        try:
            check_names(self._names, is_trial=is_trial)
        except ValueError as error:
            raise DamagedError(folder / _META, error) from None
        for name in self._names:
            file = f"{name}.parquet"
            self._content(file) if file in self._checksums else self[name]

    def __getitem__(self, name: str) -> Table:
        import pyarrow
        import pyarrow.parquet

        if name not in self._names:
            raise KeyError(name)
        file = f"{name}.parquet"
        source = pyarrow.BufferReader(self._content(file))
        try:
            stored = pyarrow.parquet.ParquetFile(source).read(use_threads=False)
            stored.validate(full=True)
            table = {column: stored[column].to_numpy() for column in stored.column_names}
            check_table(name, table, self._map)
        except (pyarrow.ArrowException, OSError, ValueError, KeyError) as error:
            raise DamagedError(self._folder / file, str(error).strip()) from None
        return table

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def _content(self, file: str) -> bytes:
        path = self._folder / file
        try:
            content = path.read_bytes()
        except FileNotFoundError:
            raise DamagedError(path, "it is missing") from None
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        if file in self._checksums and storage.checksum(content) != self._checksums[file]:
            raise DamagedError(path, "it does not match its checksum")
        return content
