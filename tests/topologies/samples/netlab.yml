defaults.device: frr
nodes: [a, b, Zürich]
links:
- {a: , b: , ospf.cost: 1.5}
- {interfaces: [b, Zürich], ospf.cost: 2}
- Zürich:
  a:
  ospf.cost: 4
