"""Matrix Market files, by way of SciPy. Rows and columns are the nodes, numbered from 1."""

import io
import re

from topologies.draft import Draft
from topologies.errors import InputError
from topologies.limits import check_count, check_size
from topologies.table import Row, is_count, is_number, read_rows

SIGNATURE = re.compile(r"%%?MatrixMarket\b", re.IGNORECASE)


def read(text: str) -> Draft:
    from scipy import io as scipy_io
    from scipy.sparse import coo_array

    banner = text.lstrip().partition("\n")[0].lower().split()
    if len(banner) != 5 or banner[3] not in ("real", "double", "integer", "pattern"):
        raise InputError("only Matrix Market files of real numbers, integers or a pattern are read")
    _, _, layout, field, symmetry = banner
    rows = read_rows(text, " ")
    size = _check_rows(rows, layout == "coordinate", field == "pattern")
    # SciPy would cut the fraction off a number in a matrix of integers.
    stated = f"%%MatrixMarket matrix {layout} {field.replace('integer', 'real')} {symmetry}"
    clean = "".join(" ".join(cells) + "\n" for cells in ([stated], *(row.cells for row in rows)))
    try:
        matrix = coo_array(scipy_io.mmread(io.BytesIO(clean.encode())))
    except (ValueError, OverflowError) as error:
        raise InputError(f"broken Matrix Market file: {error!s:.200}") from None
    draft = Draft(mirrored=symmetry == "symmetric")
    for node in range(1, size + 1):
        draft.add_node(node, {})
    for a, b, value in zip(*(x.tolist() for x in (*matrix.coords, matrix.data)), strict=True):
        if a >= b or not draft.mirrored:
            draft.add_link(a + 1, b + 1, {} if field == "pattern" else {"weight": value})
    return draft


def _check_rows(rows: list[Row], is_sparse: bool, is_pattern: bool) -> int:
    """Check what SciPy would pass over or spend memory on, and return the number of nodes."""
    if not rows or len(rows[0].cells) != 2 + is_sparse or not all(map(is_count, rows[0].cells)):
        raise InputError("broken Matrix Market file: it does not begin with its size")
    height, width, *entries = map(int, rows[0].cells)
    if height != width or not height:
        raise rows[0].error("expected a square matrix")
    check_size(height, sum(entries))
    check_count(0 if is_sparse else height * width, "cells")
    for row in rows[1:]:
        ends = row.cells[: 2 * is_sparse]
        values = row.cells[2 * is_sparse :]
        if (
            len(row.cells) != 2 * is_sparse + (not is_pattern)
            or not all(map(is_count, ends))
            or not all(is_number(value) and "," not in value for value in values)
        ):
            raise row.error("expected an entry of the matrix")
    return height
