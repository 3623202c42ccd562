"""A table of a scenario file, which forgives the case of its keys and refuses unknown ones."""

from pathlib import PurePath
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo, model_validator

from topologies.errors import suggestion


def _as_text(value: Any) -> Any:
    return str(value) if type(value) is int or isinstance(value, PurePath) else value


def as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | PurePath) else value


def folded_case(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Text = Annotated[str, BeforeValidator(_as_text)]
Texts = Annotated[list[Text], BeforeValidator(as_list)]
Name = Annotated[str, BeforeValidator(folded_case)]
Names = Annotated[list[Name], BeforeValidator(as_list)]


class SettingsTable(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict):
            return data
        folded = {str(key).strip().lower().replace("-", "_"): value for key, value in data.items()}
        if len(folded) < len(data):
            raise ValueError("a key is given twice, in different spellings")
        if info.context and info.context.get("is_stored"):  # A later release may have more keys.
            folded = {key: value for key, value in folded.items() if key in cls.model_fields}
        folded = cls._prepared(folded, info.context or {})
        for key in folded.keys() - cls.model_fields.keys():
            hint = suggestion(key, cls.model_fields) or f"; known: {', '.join(cls.model_fields)}"
            raise ValueError(f"unknown key {key!r}{hint}")
        return folded

    @classmethod
    def _prepared(cls, keys: dict[str, Any], context: dict[str, Any]) -> dict[str, Any]:
        """Rewrite the keys, now that they are spelt alike, before their values are checked."""
        return keys


def require_known(kind: str, name: str, known: list[str]) -> None:
    if name not in known:
        hint = suggestion(name, known) or f"; there are {', '.join(known)}"
        raise ValueError(f"unknown {kind} {name!r}{hint}")
