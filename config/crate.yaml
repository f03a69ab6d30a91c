# yaml-language-server: $schema=ipmievd.schema.json
#
# A MicroTCA crate: the hub's own events, and the registers of a DTC behind it.
#
#     ipmievd --config crate.yaml nodaemon

hosts:
  - host: mch1.example.org
    name: crate1
    interface: lan
    authtype: none # NAT hubs have no user and no password.
    dtc:
      - name: dtc1
        bridge: double # Channel 0 to 0x82, then channel 7 to 0x14.
        access: nat
        watches:
          # With a limit, crossings and recoveries are reported.
          - name: die-temperature
            register: 0x0c
            schedule: "*/10 * * * * *" # Six fields: every ten seconds.
            above: 70
            hysteresis: 2

          # Without one, each change is reported, with the bits that changed.
          - name: fpga-status
            register: 0x07
            schedule: "*/5 * * * * *"
            mask: 0x03
            bits: { 0: DONE, 1: INIT_B }

          # Registers 0x09 and 0x0a as one value.
          - name: slot-clocks
            register: 0x09
            width: 16
            mask: 0x0fff
            schedule: "* * * * *" # Five fields: every minute.
