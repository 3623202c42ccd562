"""Starts the `loadmesh` command, or says which other package stands in its way."""

import sys

from loadmesh._installation import ConflictError, explaining_conflicts, find_conflicts


def main() -> None:
    try:
        with explaining_conflicts():
            from testbed import cli

            cli.main(find_conflicts)
    except ConflictError as error:
        sys.exit(f"loadmesh: {error}")


if __name__ == "__main__":
    main()
