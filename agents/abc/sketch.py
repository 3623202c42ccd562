"""HyperLogLog counters, by Apache DataSketches."""

from collections.abc import Iterable

from datasketches import hll_sketch, hll_union, tgt_hll_type

DEFAULT_PRECISION = 12
MIN_PRECISION = 7
MAX_PRECISION = 21


class Sketch:
    """A HyperLogLog counter: it estimates how many distinct keys it has seen, in little memory.

    Args:
        precision: From 7 to 21. The sketch takes 2**precision bytes at most, and its relative
            standard error is 1.04 / sqrt(2**precision).

    >>> from loadmesh import abc
    >>> sketch = abc.Sketch()
    >>> for key in (b"a", b"b", b"a"):
    ...     sketch.add(key)
    >>> round(sketch.estimate)
    2
    """

    def __init__(self, precision: int = DEFAULT_PRECISION) -> None:
        self._hll = hll_sketch(precision, tgt_hll_type.HLL_8)

    @property
    def precision(self) -> int:
        """The precision that it was made with."""
        return int(self._hll.lg_config_k)

    @property
    def estimate(self) -> float:
        """The estimated number of distinct keys."""
        return float(self._hll.get_estimate())

    @property
    def standard_error(self) -> float:
        """The relative error to expect. Small counts and sketches never merged do better."""
        return float(1.04 / 2 ** (self.precision / 2))

    def add(self, key: bytes) -> None:
        """Count this key, unless it has been seen before."""
        self._hll.update(key.hex())

    def add_numbers(self, keys: Iterable[int]) -> None:
        """Count these whole numbers as keys, which is quicker than `add`."""
        update = self._hll.update
        for key in keys:
            update(key)

    def merged(self, other: "Sketch") -> "Sketch":
        """Return a sketch of the keys of both, at the lower of the two precisions."""
        union = hll_union(min(self.precision, other.precision))
        union.update(self._hll)
        union.update(other._hll)
        result = Sketch()
        result._hll = union.get_result(tgt_hll_type.HLL_8)
        return result

    def to_bytes(self) -> bytes:
        """Return the sketch in the serial form of Apache DataSketches."""
        return bytes(self._hll.serialize_compact())

    @classmethod
    def from_bytes(cls, data: bytes) -> "Sketch":
        """Rebuild a sketch from what `to_bytes` returned."""
        result = cls()
        result._hll = hll_sketch.deserialize(data)
        return result
