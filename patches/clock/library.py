"""The controller's side of the clock's library. turns.c explains each function."""

import ctypes
from ctypes import POINTER, c_bool, c_char, c_char_p, c_int, c_int64, c_uint64
from pathlib import Path

PATH_VARIABLE = "LOADMESH_CLOCK"  # It names the shared memory to a process that preloads us.
FIRST_OWN_FILE = 1000  # The clock's descriptors keep clear of the numbers that a program uses.


class SharedMemory(ctypes.Structure):
    """The start of `struct shared` in clock.h."""

    _fields_ = (
        ("now", c_int64),
        ("turns", c_uint64),
        ("running_process", c_int),
        ("running_thread", c_int),
        ("is_excused", c_bool),
        ("has_tcp", c_bool),
        ("complaint", c_char * 128),
    )


_SIGNATURES = {
    "clock_open": (POINTER(SharedMemory), [c_char_p, c_uint64, c_int, c_int]),
    "clock_watch": (c_int, [c_int]),
    "clock_await": (c_bool, [c_int64]),
    "clock_run": (c_bool, [c_int64, c_int64]),
    "clock_enrol": (None, [c_int, c_int64]),
    "clock_rouse": (None, [c_int]),
    "clock_freeze": (None, [c_int, c_bool]),
    "clock_bury": (None, [c_bool]),
}


def load(path: Path) -> ctypes.CDLL:
    """Load the library without preloading it, so that this process keeps real time."""
    library = ctypes.CDLL(str(path))
    for name, (result, arguments) in _SIGNATURES.items():
        function = getattr(library, name)
        function.restype = result
        function.argtypes = arguments
    return library
