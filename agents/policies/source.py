"""A user's policy, which travels as source text to wherever a router runs."""

import ast
import contextlib
import hashlib
import numbers
import random
import re
import reprlib
import sys
import traceback
import types
from collections.abc import Iterator
from importlib import import_module
from itertools import islice
from typing import Any, NamedTuple

from agents.babel.mechanisms import NAMES, switched_on
from agents.babel.timers import Timers
from agents.policies import Allocation, Policy, View
from agents.policies.confinement import OverdueError, confined, describe_end

# The virtual clock takes a daemon that computes for 5 s for hung, and would not name its policy.
_SECONDS_A_CALL = 3
_SECONDS_TO_LOAD = 20
# The widest bounds that a hello interval can have, in seconds.
_SHORTEST = 0.01
_LONGEST = 300
# Says where the lines below it were taken from, in a source that was put together from functions.
_ORIGIN = re.compile(r"# From (.+), line (\d+):")
_SEED = "\n# Seed of its random numbers: "


class PolicyError(ValueError):
    """A user's policy failed. The message is one line, and names the line of their code."""

    OPENING = "the policy "


class PolicySource(NamedTuple):
    name: str
    text: str

    @property
    def file(self) -> str:
        return f"{self.name}.py"

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()

    def seeded(self, seed: int) -> "PolicySource":
        """Add to what decides its random numbers. In the text, the seed reaches every daemon."""
        return self._replace(text=f"{self.text}{_SEED}{seed}")

    def ended(self, status: int) -> PolicyError:
        """Blame it for the end of a process in which it was running."""
        return self._error(describe_end(status))

    def mechanisms(self) -> tuple[str, ...]:
        """Name those that it switches on. They are read from the text, so nothing is run."""
        confirm, line = self._constant("confirm", False)
        if not isinstance(confirm, bool):
            raise self._error("confirm must be True or False", line)
        names, line = self._constant("MECHANISMS", [])
        if not (isinstance(names, list | tuple) and all(isinstance(n, str) for n in names)):
            raise self._error("MECHANISMS must be a plain list of names in quotes", line)
        if confirm and names:
            raise self._error("confirm = True switches on all mechanisms, so leave one out", line)
        try:
            switched_on(names)
        except ValueError as error:
            raise self._error(str(error), line) from None
        return NAMES if confirm else tuple(names)

    def _constant(self, name: str, default: object) -> tuple[object, int | None]:
        """Return the value last given to a name, or None if that is computed, and its line."""
        for statement in reversed(self._parsed().body):
            match statement:
                case (
                    ast.Assign(targets=[ast.Name(target)], value=value)
                    | ast.AnnAssign(target=ast.Name(target), value=ast.expr() as value)
                ) if target == name:
                    with contextlib.suppress(ValueError, TypeError):
                        return ast.literal_eval(value), statement.lineno
                    return None, statement.lineno
        return default, None

    def load(self) -> Policy:
        """Run the text in a module of its own, so that no two routers share its variables."""
        seeds = self.text.partition(_SEED)[2]
        luck = random.Random(seeds or None)
        module = types.ModuleType(f"loadmesh_policy_{self.digest[:8]}")
        module.__file__ = self.file
        sys.modules[module.__name__] = module  # A dataclass looks its module up there.
        with self._running(luck, _SECONDS_TO_LOAD):
            exec(compile(self._parsed(), self.file, "exec"), vars(module))
        allocate = getattr(module, "allocate", None)
        if not callable(allocate):
            raise self._error(f"{self.file} must define allocate(view, timers)")

        def checked(view: View, timers: Timers) -> list[float]:
            ports = len(view.urgencies)
            # Even the answer's methods are the user's code.
            with self._running(luck, _SECONDS_A_CALL):
                intervals = allocate(_copy_of(view), timers)
                # A NumPy array has a shape, and an iterator may never end.
                if isinstance(intervals, Iterator) or getattr(intervals, "shape", None):
                    intervals = list(islice(intervals, ports + 1))
                if not (fault := _fault_of(intervals, ports)):
                    return [float(interval) for interval in intervals]
            with self._running(luck, _SECONDS_A_CALL):
                line = self._returning_line(allocate, _copy_of(view), timers)
            raise self._error(fault, line)

        names = self.mechanisms()
        return Policy(checked, confirm=names == NAMES, mechanisms=names)

    def _parsed(self) -> ast.Module:
        try:
            return ast.parse(self.text, self.file)
        except SyntaxError as error:
            raise self._error(f"SyntaxError: {error.msg}", error.lineno) from None
        except (RecursionError, MemoryError):
            raise self._error("it is nested too deeply") from None

    @contextlib.contextmanager
    def _running(self, luck: random.Random, seconds: float) -> Iterator[None]:
        try:
            # Standard output may be for JSON.
            with confined(seconds), contextlib.redirect_stdout(sys.stderr):
                self._seed_the_libraries(luck)
                yield
        except BaseException as error:
            frames = traceback.walk_tb(error.__traceback__)
            lines = [line for frame, line in frames if frame.f_code.co_filename == self.file]
            line = lines[-1] if lines else getattr(error, "lineno", None)
            kind = "" if isinstance(error, OverdueError) else type(error).__name__
            raise self._error(": ".join(filter(None, [kind, str(error)])), line) from None

    def _seed_the_libraries(self, luck: random.Random) -> None:
        """Simulated routers share these generators, and yet each must draw as if it were alone."""
        seed = luck.getrandbits(32)
        random.seed(seed)
        if "numpy" in self.text or "numpy.random" in sys.modules:
            with contextlib.suppress(ImportError):
                import_module("numpy.random").seed(seed)

    def _returning_line(self, allocate: Allocation, view: View, timers: Timers) -> int | None:
        """Call it once more, and watch at which line it returns."""
        lines = []
        before = sys.getprofile()

        def note(frame: types.FrameType, event: str, _: Any) -> None:
            if event == "return" and frame.f_code.co_filename == self.file:
                lines.append(frame.f_lineno)

        sys.setprofile(note)
        try:
            allocate(view, timers)
        finally:
            sys.setprofile(before)
        return lines[-1] if lines else None

    def _error(self, fault: str, line: int | None = None) -> PolicyError:
        place = f" at {self._place(line)}" if line else ""
        fault = " ".join(fault.split())
        return PolicyError(f"{PolicyError.OPENING}{self.name} failed{place}: {fault:.300}")

    def _place(self, line: int) -> str:
        lines = self.text.split("\n")[:line]
        file = self.file
        number = line
        for position, text in enumerate(lines, 1):
            if origin := _ORIGIN.fullmatch(text):
                file = origin[1]
                number = int(origin[2]) + line - position - 1
        return f"{file}, line {number} ({lines[-1].strip():.100})"


def origin_mark(file: str, line: int) -> str:
    return f"# From {file}, line {line}:"


def _copy_of(view: View) -> View:
    return View(view.own, list(view.urgencies), list(view.records))


def _fault_of(intervals: object, ports: int) -> str | None:
    if not isinstance(intervals, list | tuple) or len(intervals) != ports:
        return (
            f"it returned {reprlib.repr(intervals):.60}, and not a list with an interval for each "
            f"of view.urgencies, which here has {ports}"
        )
    for interval in intervals:
        is_number = isinstance(interval, numbers.Real) and not isinstance(interval, bool)
        if not (is_number and _SHORTEST <= round(interval, 9) <= _LONGEST):
            return (
                f"it returned the interval {interval!r:.60}, which is not a number of seconds "
                f"from {_SHORTEST} to {_LONGEST}"
            )
    return None
