# shellcheck shell=bash
# The daemon in open mode. Each section prints the events that it caused.

log=/run/log
start() {
  ipmievd open nodaemon statedir=/run/state "$@" 2>$log &
  daemon=$!
  shown=0
  sees 'Waiting for events'
}
stop() {
  kill $daemon
  wait $daemon
}
sees() { await grep -q "$1" $log; }
show() {
  grep ' sensor ' $log | tail -n +$((shown + 1)) >/run/new
  shown=$((shown + $(wc -l </run/new)))
  cat /run/new
}

section 'at once'
add_record 0x05
ipmitool mc setenables event_msg=off >/dev/null
start timeout=3600
raise_event 1
sees 'Hard reset'
stop
echo "status $?"
show

section 'while down'
add_record 0x20
raise_event 2
start timeout=0.5
sees 'Power down'
add_record 0x07
sees 'Thermal Trip'
show

section 'never buffered'
add_record 0x08
sees 'Failure detected'
show

section 'both ways'
raise_event 3
sees 'Power cycle'
add_record 0x0c
sees 'Uncorrectable ECC'
show

section 'filling'
for _ in {1..128}; do echo 'raw 0x0a 0x44 0 0 2 0 0 0 0 0x20 0 4 0x14 9 0x6f 0 0xff 0xff'; done >/run/fill
ipmitool exec /run/fill &>/dev/null
entries=$(ipmitool sel info | awk '/^Entries/ {print $3}')
await bash -c "[[ \$(grep -c Button $log) -eq $((entries - 8)) ]]"
show >/dev/null

section 'full'
raise_event 0
sees 'Timer expired'
sleep 2
show
section 'in the full SEL'
ipmitool sel list | grep -c 'Timer expired'

section 'driver rebound'
bmc=$(readlink -f /sys/class/ipmi/ipmi0/device)
driver=$(readlink -f "$bmc/driver")
basename "$bmc" >"$driver/unbind"
sees 'found no BMC'
ipmi_open() { ls -l /proc/$daemon/fd | grep -q '/dev/ipmi0$'; }
basename "$bmc" >"$driver/bind"
await ipmi_open
raise_event 8
sees 'Timer interrupt'
stop
show

section 'whole log'
grep -v Button $log

section 'no permission'
timeout 100 setpriv --reuid 65534 --regid 65534 --clear-groups ipmievd open nodaemon statedir=/tmp/nobody
echo "status $?"
