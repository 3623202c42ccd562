from analysis.network import addressing


def known_loads(status):
    return {addressing.router_of(bytes.fromhex(key)): load for key, load in status["load"].items()}
