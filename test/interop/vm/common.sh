# shellcheck shell=bash
# Sourced in the guest, before each script.

[[ -d /.job ]] || { echo "run this inside run-in-vm only" >&2; exit 1; }

# The checkout and Node may be in a home folder, which other users and services cannot see.
mkdir -p /opt/ipmievd && mount --bind . /opt/ipmievd
node=$(command -v node)
[[ $node == /usr/* ]] || cp -L --remove-destination "$node" /usr/local/bin/node
# Where `npm install --global` would put it, ahead of ipmitool's.
ln -sf /opt/ipmievd/dist/bin/ipmievd.js /usr/local/bin/ipmievd
PATH=/usr/local/bin:$PATH

section() { echo "=== $1"; }

await() {
  local deadline=$((SECONDS + 120))
  until "$@" >/dev/null 2>&1; do
    ((SECONDS < deadline)) || { echo "GAVE UP waiting for: $*"; return 1; }
    sleep 0.3
  done
}

# QEMU's BMC logs a raised event and buffers it. It takes an offset of the sensor type Watchdog 2.
raise_event() { test/interop/vm/inject-event "$1"; }
# An added record only reaches the SEL. It takes a sensor type, and logs offset 1.
add_record() { ipmitool raw 0x0a 0x44 0 0 2 0 0 0 0 0x20 0 4 "$1" 9 0x6f 1 0xff 0xff >/dev/null; }
