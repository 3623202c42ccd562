"""A scenario's table `[daemon.NAME]`: a user's own program, mix or build."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from analysis.record.arms import OWN_DAEMONS
from analysis.settings_table import Name, Names, SettingsTable, Text, folded_case, require_known
from patches.adapter import HelloKind
from patches.stock import STOCK_DAEMONS
from testbed.scenario.own_files import with_own_files


class ProcessSettings(SettingsTable):
    """A process in each router. `configs` has the files of a `config_folder`, by their names."""

    command: list[Text] = []
    config: str = ""
    config_per_interface: str = ""
    configs: dict[str, str] = {}

    @classmethod
    def _prepared(cls, keys: dict[str, Any], context: dict[str, Any]) -> dict[str, Any]:
        return with_own_files(keys, context.get("folder"))


class HelperSettings(ProcessSettings):
    """A further process, with a configuration file of its own."""

    command: list[Text] = Field(min_length=1)


class DaemonSettings(ProcessSettings):
    """Other programs by `command`, a mix of daemons by `mix`, or another build by `like`."""

    mix: Names = []
    routers: dict[str, Name] = {}
    helpers: list[HelperSettings] = Field(default=[], max_length=16)
    hellos: Annotated[HelloKind | Literal["any", "none"], BeforeValidator(folded_case)] = "any"
    settle: float = Field(default=0.0, ge=0, le=3600)
    config_for_gateway: str | None = None
    like: Name | None = None
    program: Annotated[Text, Field(min_length=1)] | None = None
    tcp: bool = False
    shortest_paths: bool = True

    @property
    def processes(self) -> list[ProcessSettings]:
        """In the order in which they start."""
        return [*self.helpers, self]

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.program and not self.like:
            raise ValueError('program needs a built-in daemon that it is like, as like = "babeld"')
        kinds = sum(map(bool, (self.command, self.mix, self.like)))
        if kinds != 1 or (self.routers and not self.mix):
            raise ValueError(
                "give either a command, or a mix (with routers, if you like), or like and program"
            )
        if not self.command and (self.helpers or self.settle or self.hellos != "any"):
            raise ValueError("helpers, hellos and settle go with a command")
        if not self.command and (self.configs or self.tcp or not self.shortest_paths):
            raise ValueError("config_folder, tcp and shortest_paths go with a command")
        if self.like:
            require_known("daemon", self.like, [*OWN_DAEMONS, *STOCK_DAEMONS])
            if self.config or self.config_per_interface or self.config_for_gateway:
                raise ValueError("like brings its own configuration; for yours, give a command")
        return self
