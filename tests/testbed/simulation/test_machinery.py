import ctypes
import heapq
import mmap
import os

from hypothesis import given
from hypothesis import strategies as st

from testbed.simulation.agenda import Agenda, Appointment
from testbed.simulation.huge_pages import copy_blocks, heap_blocks

HUGE_PAGE = 2 << 20


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 12).map(float)), max_size=200))
def test_the_agenda_keeps_the_order_that_heapq_does(steps):
    agenda = Agenda()
    heap = []
    for order, (is_taking, time) in enumerate([*steps, *[(True, 12.0)] * len(steps)]):
        if is_taking:
            due = heapq.heappop(heap)[2] if heap and heap[0][0] <= time else None
            assert agenda.take(time) is due
        else:
            agenda.add(time, new := Appointment())
            heapq.heappush(heap, (time, order, new))


def test_private_memory_is_found_and_survives_its_copying_but_shared_memory_is_left_alone():
    content = os.urandom(3 * HUGE_PAGE)
    with mmap.mmap(-1, len(content), mmap.MAP_PRIVATE) as own, mmap.mmap(-1, len(own)) as shared:
        own[:] = content
        blocks = heap_blocks()

        def within(memory):
            start = ctypes.addressof(ctypes.c_char.from_buffer(memory))
            return {block for block in blocks if start <= block <= start + 2 * HUGE_PAGE}

        assert len(within(own)) >= 2 and not within(shared)
        assert all(block % HUGE_PAGE == 0 for block in blocks)
        copy_blocks(within(own))
        assert own[:] == content
