import random

from agents.centrality.exchange.by_router import MOST_NUMBERED, ByRouter


def test_it_behaves_like_a_dict_also_once_the_numbers_have_run_out():
    rng = random.Random(1)
    table = ByRouter()
    oracle = {}
    names = [rng.randbytes(8) for _ in range(2 * MOST_NUMBERED)]
    for step in range(10 * MOST_NUMBERED):
        name = rng.choice(names)
        value = rng.choice([None, step, 0])
        assert table.get(name) == oracle.pop(name, None)
        table.put(name, value)
        if value is not None:
            oracle[name] = value
    assert table.items() == sorted(oracle.items()) and table.size == len(oracle) > MOST_NUMBERED
