"""Starts the `loadmesh` command, or says which other package stands in its way."""

import atexit
import gc
import sys

from loadmesh._installation import ConflictError, explaining_conflicts, find_conflicts

_OBJECTS_A_COLLECTION = 50_000


def main() -> None:
    # The collector would take a fifth of the imports' time, and as much again at the exit.
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    atexit.register(gc.freeze)
    try:
        with explaining_conflicts():
            from testbed import cli

            cli.main(find_conflicts)
    except ConflictError as error:
        sys.exit(f"loadmesh: {error}")


if __name__ == "__main__":
    main()
