"""The keys under `links`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from agents.babel.config import MAX_RTT, MAX_RTT_PENALTY, RTT_MAX, RTT_MIN, RttCost
from analysis.network.conditions import FULL_PACKET, SMALL_PACKET, Conditions
from analysis.settings_table import SettingsTable, Text, folded_case

Pairs = Annotated[list[tuple[Text, Text]], Field(max_length=10_000)]
_Folded = BeforeValidator(folded_case)
_Loss = Annotated[Annotated[float, Field(ge=0, le=0.9)] | Literal["etx", "map"], _Folded]
_Delay = Annotated[Annotated[float, Field(ge=0, le=1)] | Literal["distance"], _Folded]

_Capacity = Annotated[Annotated[float, Field(gt=0, lt=1e100)] | Literal["map"], _Folded]


class QualitySettings(SettingsTable):
    """What a timeline too can change."""

    loss: _Loss | None = None
    delay: _Delay | None = None
    jitter: float | None = Field(default=None, ge=0, le=1)
    rate: float | None = Field(default=None, ge=1000, le=1e10)
    unicast_loss: float | None = Field(default=None, ge=0, le=1)
    multicast_loss: float | None = Field(default=None, ge=0, le=1)
    mtu: int | None = Field(default=None, ge=1280, lt=FULL_PACKET)
    duplicate: float | None = Field(default=None, ge=0, le=1)
    reorder: float | None = Field(default=None, ge=0, le=0.9)
    reorder_delay: float | None = Field(default=None, ge=0.001, le=10)

    @property
    def stated(self) -> dict[str, Any]:
        """The settings of a link's conditions that are given here."""
        return {key: v for key, v in self if key in Conditions._fields and v is not None}


class ConditionSettings(QualitySettings):
    capacity: _Capacity | None = None
    queue: int | None = Field(default=None, ge=2, le=10_000)
    retries: int | None = Field(default=None, ge=0, le=20)
    outage_every: float | None = Field(default=None, ge=0.1, le=1e6)
    outage_seconds: float | None = Field(default=None, ge=0.01, le=60)
    outage: Annotated[Literal["drop", "hold"] | None, _Folded] = None


class NamedLinks(ConditionSettings):
    links: Annotated[Pairs, Field(min_length=1)]
    one_way: bool = False
    medium: Annotated[Literal["wire", "radio", "segment"] | None, _Folded] = None

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if self.one_way and self.medium:
            raise ValueError("one_way: a medium is that of both directions")
        if not (self.stated or self.medium):
            raise ValueError("it names links, but sets nothing for them")
        return self


class LinkSettings(ConditionSettings):
    loss: _Loss = 0.0
    wireless: bool = False
    medium: Annotated[Literal["wire", "radio", "map"], _Folded] = "wire"
    parallel: Annotated[Literal["apart", "merged"], _Folded] = "apart"
    named: list[NamedLinks] = Field(default=[], max_length=1000)
    packet_size: int | None = Field(default=None, ge=SMALL_PACKET, le=FULL_PACKET)
    max_rtt_penalty: int = Field(default=0, ge=0, le=MAX_RTT_PENALTY)
    rtt_min: float = Field(default=RTT_MIN, ge=0, le=MAX_RTT)
    rtt_max: float = Field(default=RTT_MAX, ge=0, le=MAX_RTT)

    @property
    def rtt_cost(self) -> RttCost | None:
        return RttCost.stated(self.max_rtt_penalty, self.rtt_min, self.rtt_max)

    @model_validator(mode="after")
    def _sensible_rtt_cost(self) -> Self:
        _ = self.rtt_cost
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.medium != "radio":
            return self
        if "wireless" in self.model_fields_set and not self.wireless:
            raise ValueError(
                'wireless = false contradicts medium = "radio": a radio is always wireless'
            )
        # Wires that are named among the radios are measured like them.
        object.__setattr__(self, "wireless", True)
        return self
