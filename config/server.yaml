# yaml-language-server: $schema=ipmievd.schema.json
#
# One server watches its own BMC, through /dev/ipmi0.
#
#     ipmievd --config server.yaml

syslog:
  - unix:///dev/log
  # A central server too. RELP has each event acknowledged.
  # - relp://logs.example.org:2514

hosts:
  - interface: open
    mode: open # Forward an event as it happens, and poll the SEL as well.
    # clear: 80 # Clear the SEL when it is 80% full, once all of it is stored.
