from topologies import read_map


def costs(topology):
    return {frozenset((topology.nodes[a], topology.nodes[b])): c for a, b, c in topology.links}


def read(tmp_path, content, **options):
    (tmp_path / "map").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_map(tmp_path / "map", **options)
