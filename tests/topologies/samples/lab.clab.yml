name: mesh
topology:
  nodes:
    a: &router {kind: linux}
    b: *router
    Zürich:
  links:
    - endpoints: ["a:eth1", "b:eth1"]
      vars: {cost: 1.5}
    - type: veth
      endpoints:
        - {node: b, interface: eth2}
        - {node: Zürich, interface: eth1}
      labels: {cost: 2}
    - {endpoints: ["Zürich:eth2", "a:eth2"], vars: {cost: 4}}
    - endpoints: ["a:eth3", "host:uplink"]
