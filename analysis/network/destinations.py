"""Numbers for all that a router needs a route to.

First comes each router's own address, under the router's number. Then come the further prefixes
that the routers announce, in the order of their routers. The default route is the last.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from analysis.arrays import Floats, Table

DEFAULT = -1  # The default route, which has the last row of an array by destination.


class Destinations:
    """`prefixes` says how many each of the routers announces beside its address.

    Attributes:
        owners: By destination, the router that announces it, or DEFAULT for any gateway.
        first_prefix: By router, the number of the first of its further prefixes.
        further: The rows of all further prefixes.
    """

    def __init__(self, routers: int, prefixes: Sequence[int] = ()) -> None:
        self.prefixes = np.array(prefixes or [0] * routers, np.int32)
        numbers = np.arange(routers)
        owners = np.append(numbers, np.repeat(numbers, self.prefixes))
        self.owners: NDArray[np.int32] = np.append(owners, DEFAULT).astype(np.int32)
        self.first_prefix = (routers + np.cumsum(self.prefixes) - self.prefixes).astype(np.int32)
        self.further = slice(routers, DEFAULT)
        self.has_further = bool(self.prefixes.any())

    def __len__(self) -> int:
        return len(self.owners)

    def in_row(self, row: int) -> int:
        return row if row < len(self.owners) - 1 else DEFAULT

    def spread(self, sent: Floats) -> Floats:
        """Share what is sent to each router equally among its address and its further prefixes."""
        if not self.has_further:
            return sent
        parts = np.append(1 + self.prefixes, 1)[self.owners]
        shares: Floats = sent[self.owners] / parts[:, np.newaxis]
        return shares

    def stored(self, table: Table) -> Table:
        """Write a table's destinations as routers, and a column `prefix` that counts from 1."""
        if not self.has_further:
            return table
        rows = table["destination"].astype(np.int32)
        owners = self.owners[rows]
        prefix = np.where(rows == owners, 0, rows - self.first_prefix[owners] + 1)
        return table | {"destination": owners, "prefix": prefix.astype(np.int32)}

    def read(self, table: Table) -> Table:
        """Undo `stored`. It leaves out the rows of prefixes that are not among these."""
        if "prefix" not in table:
            return table
        owners = table["destination"].astype(np.int32)
        prefix = table["prefix"].astype(np.int64)
        rows = np.where(prefix > 0, self.first_prefix[owners] + prefix - 1, owners)
        is_known = prefix <= np.append(self.prefixes, 0)[owners]
        columns = table | {"destination": rows}
        return {name: column[is_known] for name, column in columns.items() if name != "prefix"}
