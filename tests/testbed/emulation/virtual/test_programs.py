"""Programs on the virtual clock: each way to wait, to read the time, and to get away from it."""

import subprocess
import sys

import pytest

from scripts.benchmarks.speed.clocks import busy_host
from testbed.emulation.clocks import watchdog
from testbed.emulation.clocks.clock import is_readable
from testbed.emulation.clocks.virtual import VirtualClock
from testbed.emulation.host.sandbox import mount_private_filesystems
from testbed.experiment.errors import OffClockError
from tests.helpers import in_sandbox

pytestmark = pytest.mark.sandbox

PRELUDE = """
import ctypes, os, select, signal, socket, struct, subprocess, sys, threading, time
libc, T = ctypes.CDLL(None), float(sys.argv[1])
def spec(seconds): return struct.pack("ll", int(seconds), round(seconds % 1 * 1e9))
def later(deed): threading.Timer(T, deed).start()
def room(): return ctypes.create_string_buffer(64)
left, right = socket.socketpair()
signal.signal(signal.SIGALRM, lambda *_: None)
"""
# Each waits for T seconds.
WAYS = {
    "sleep": "time.sleep(T)",
    "usleep": "libc.usleep(round(T * 1e6))",
    "nanosleep": "libc.nanosleep(spec(T), None)",
    "select": "select.select([left], [], [], T)",
    "poll": "select.poll().poll(T * 1000)",
    "ppoll": "libc.ppoll(None, 0, spec(T), None)",
    "epoll": "select.epoll().poll(T)",
    "input to epoll": "e = select.epoll(); e.register(left, 1); later(right.close); e.poll()",
    "blocking recv": "later(lambda: right.send(b'x')); left.recv(1)",
    "blocking read": "later(right.close); os.read(left.fileno(), 1)",
    "socket time-out": """
left.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, struct.pack("ll", int(T), int(T % 1 * 1e6)))
assert libc.recv(left.fileno(), room(), 1, 0) == -1""",
    "semaphore": "assert not threading.Event().wait(T)",
    "another thread": "event = threading.Event(); later(event.set); event.wait()",
    "condition": """
mutex = room(); libc.pthread_mutex_lock(mutex)
assert libc.pthread_cond_timedwait(room(), mutex, spec(time.time() + T)) == 110""",
    "signalled condition": """
mutex, condition = room(), room(); libc.pthread_mutex_lock(mutex)
later(lambda: libc.pthread_cond_signal(condition)); libc.pthread_cond_wait(condition, mutex)""",
    "mutex": """
mutex = room(); libc.pthread_mutex_lock(mutex)
later(lambda: libc.pthread_mutex_unlock(mutex)); libc.pthread_mutex_lock(mutex)""",
    "join": """
thread = ctypes.c_ulong()
libc.pthread_create(ctypes.byref(thread), None, libc.usleep, round(T * 1e6))
libc.pthread_join(thread, None)""",
    "timerfd": """
timer = libc.timerfd_create(1, 0); libc.timerfd_settime(timer, 0, spec(T / 2) * 2, None)
assert [os.read(timer, 8) for _ in range(2)] == [struct.pack("Q", 1)] * 2""",
    "setitimer": "signal.setitimer(signal.ITIMER_REAL, T); signal.pause()",
    "sigtimedwait": "signal.sigtimedwait([signal.SIGUSR1], T)",
    "sigwait": """
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
later(lambda: os.kill(os.getpid(), signal.SIGUSR1)); signal.sigwait([signal.SIGUSR1])""",
    "a child": "subprocess.run(['sleep', str(T)], check=True)",
    "a pipeline": "assert subprocess.check_output(f'sleep {T} | cat; echo $(echo a)', shell=True)",
    "system": "assert os.system(f'sleep {T}; exit 3') == 3 << 8",
    "timer_create": "assert subprocess.call(['timeout', str(T), 'sleep', '1000']) == 124",
    "after closing all": "os.closerange(3, 5000); select.select([os.pipe()[0]], [], [], T)",
}
TIMED = "\nbegan = time.monotonic()\n{}\nprint(time.monotonic() - began, flush=True)"


def python(code, *arguments):
    return [sys.executable, "-S", "-c", code, *map(str, arguments)]


def new_clock(seed="0"):
    mount_private_filesystems()
    return VirtualClock(seed)


def output_of(clock, command, patience=100):
    """Return the first line that a program prints, and the seconds until it came."""
    start = clock.now()
    child = clock.launch(command, stdout=subprocess.PIPE, text=True)
    while not is_readable(child.stdout.fileno()):
        assert clock.now() < start + patience
        clock.advance(clock.now() + 0.01)
    return child.stdout.readline(), clock.now() - start


def test_each_way_to_wait_takes_the_networks_time_as_it_would_take_real_time():
    programs = {name: PRELUDE + TIMED.format(code) for name, code in WAYS.items()}
    for name, program in programs.items():
        assert float(subprocess.check_output(python(program, 0.02))) >= 0.019, name
    clock = new_clock()
    for name, program in programs.items():
        own, outer = output_of(clock, python(program, 20))
        assert float(own) == pytest.approx(20, abs=0.02), name
        assert outer == pytest.approx(20, abs=0.04), name


def test_all_clocks_agree_and_a_busy_wait_waits_for_the_network():
    program = """
import os, time
clocks = time.time, time.monotonic, lambda: time.clock_gettime(time.CLOCK_BOOTTIME)
clocks += (lambda: os.times().elapsed,)
before = [clock() for clock in clocks]
while time.monotonic() < before[1] + 0.1: pass
time.sleep(7)
print(*(clock() - then for clock, then in zip(clocks, before)), flush=True)"""
    readings, outer = output_of(new_clock(), python(program))
    assert [*map(float, readings.split()), outer] == pytest.approx([7.1] * 5, abs=0.02)


RANDOM = """
import os, random, time
with open("/dev/urandom", "rb", 0) as device: octets = device.read(8)
print(random.random(), os.urandom(8), octets, hash("a"), id(octets), time.time(), flush=True)"""


def test_the_seed_alone_decides_a_programs_random_numbers_and_its_date(tmp_path):
    def drawn(seed):
        def draw():
            (tmp_path / "told").write_text(output_of(new_clock(seed), python(RANDOM))[0])

        assert in_sandbox(draw)
        return (tmp_path / "told").read_text().split()

    first = drawn("1")
    other = drawn("2")
    assert drawn("1") == first
    assert first[0] != other[0] and first[-1] != other[-1]


ESCAPES = {
    "computed for": "while True: pass",
    "does not cover": "libc.fgetc(ctypes.c_void_p(stream(os.pipe()[0])))",
    "TCP": "socket.socket().connect_ex(('127.0.0.1', 1))",
    "at which its packets arrive": "left.setsockopt(socket.SOL_SOCKET, 29, 1)",
    "popen": "libc.popen(b'true', b'r')",
    "io_uring": "libc.syscall(425, 1, room())",
    "between processes": "libc.sem_init(room(), 1, 0)",
}


@pytest.mark.parametrize("words", ESCAPES)
def test_a_program_that_leaves_the_clock_is_named(words, monkeypatch):
    monkeypatch.setattr(watchdog, "_LONGEST_TURN", 1.0)
    stream = (
        "libc.fdopen.restype = ctypes.c_void_p\ndef stream(file): return libc.fdopen(file, b'r')"
    )
    program = python(f"{PRELUDE}{stream}\n{ESCAPES[words]}\nprint()", 0)
    with pytest.raises(OffClockError, match=f"python.* cannot run .*{words}.*--clock real"):
        output_of(new_clock(), program)


def test_a_busy_host_is_not_blamed_on_a_program(monkeypatch):
    monkeypatch.setattr(watchdog, "_MOST_ASLEEP", 0.02)
    program = """
thread = ctypes.c_ulong()
for _ in range(300):
    libc.pthread_create(ctypes.byref(thread), None, libc.usleep, 1)
    libc.pthread_join(thread, None)
print("done", flush=True)"""
    with busy_host(2):
        assert output_of(new_clock(), python(PRELUDE + program, 0))[0] == "done\n"


@pytest.mark.parametrize("how", ["static", "static under a shell", "without the variable"])
def test_a_program_without_the_library_is_named_even_if_it_sleeps_only_briefly(how, tmp_path):
    source = "int usleep(unsigned); int main(void) { return usleep(500000); }"
    program = tmp_path / "napper"
    flags = ["-static"] * how.startswith("static")
    subprocess.run(["cc", *flags, "-xc", "-", "-o", program], input=source.encode(), check=True)
    command = {
        "static": [program],
        "static under a shell": ["sh", "-c", f"{program}; echo"],
        "without the variable": ["env", "-i", program],
    }[how]
    with pytest.raises(OffClockError, match=r"napper cannot run .* has not loaded"):
        output_of(new_clock(), command)
