name: srpm

topology:
  defaults:
    kind: linux
    image: srpm:latest
    binds:
      - daemons:/etc/frr/daemons
  nodes:
    r1:
      binds:
        - r1.conf:/etc/frr/frr.conf
    r2:
      binds:
        - r2.conf:/etc/frr/frr.conf
  links:
    - endpoints: ["r1:eth1", "r2:eth1"]
