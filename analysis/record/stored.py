"""The base of the types through which stored JSON is read."""

from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from analysis.record.storage import DamagedError


class Stored(BaseModel):
    """It checks the fields that it names, and passes over others, which a later release may add."""

    model_config = ConfigDict(extra="ignore", allow_inf_nan=False, defer_build=True)

    @classmethod
    def of(cls, document: dict[str, Any], path: Path) -> Self:
        """Read a document that came from this file."""
        try:
            return cls.model_validate(document, context={"is_stored": True})
        except ValidationError as error:
            problem = error.errors()[0]
            where = ".".join(map(str, problem["loc"]))
            raise DamagedError(path, f"{where}: {problem['msg'].lower()}") from None
