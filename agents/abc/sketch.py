"""HyperLogLog counters, by Apache DataSketches."""

from collections.abc import Iterable

from datasketches import hll_sketch, hll_union, tgt_hll_type

DEFAULT_PRECISION = 12
MIN_PRECISION, MAX_PRECISION = 7, 21


class Sketch:
    """Counts distinct keys in at most 2**precision octets."""

    def __init__(self, precision: int = DEFAULT_PRECISION) -> None:
        self._hll = hll_sketch(precision, tgt_hll_type.HLL_8)

    @property
    def precision(self) -> int:
        return int(self._hll.lg_config_k)

    @property
    def estimate(self) -> float:
        return float(self._hll.get_estimate())

    @property
    def standard_error(self) -> float:
        """Relative. Small counts and sketches that were never merged do better."""
        return float(1.04 / 2 ** (self.precision / 2))

    def add(self, key: bytes) -> None:
        self._hll.update(key.hex())

    def add_numbers(self, keys: Iterable[int]) -> None:
        update = self._hll.update
        for key in keys:
            update(key)

    def merged(self, other: "Sketch") -> "Sketch":
        """The union, at the lower of the two precisions."""
        union = hll_union(min(self.precision, other.precision))
        union.update(self._hll)
        union.update(other._hll)
        result = Sketch()
        result._hll = union.get_result(tgt_hll_type.HLL_8)
        return result

    def to_bytes(self) -> bytes:
        return bytes(self._hll.serialize_compact())

    @classmethod
    def from_bytes(cls, data: bytes) -> "Sketch":
        result = cls()
        result._hll = hll_sketch.deserialize(data)
        return result
