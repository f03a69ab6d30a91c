#!/usr/bin/env bash
# Builds the Dockerfile with buildah, and sees the image forward an event from OpenIPMI's ipmi_sim.
#
# It needs root, buildah, ipmitool and openipmi, but no engine and no image registry: the base is a minimal
# Debian from mmdebstrap with this machine's npm and Node (or $NODE). Set BASE to use a real image instead.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d "${TMPDIR:-/tmp}/ipmievd-container.XXXXXX")
chmod 755 "$work"
children=()
cleanup() {
  kill "${children[@]}" 2>/dev/null || true
  wait
  rm -rf --one-file-system "$work"
}
trap cleanup EXIT
export BUILDAH_ISOLATION=chroot BUILDAH_FORMAT=docker
buildah=(buildah --root "$work/storage" --runroot "$work/run" --storage-driver vfs)

fail() {
  echo "FAILED: $*" >&2
  cat "$work/log" >&2 2>/dev/null
  exit 1
}
await() {
  for _ in {1..600}; do
    "$@" >/dev/null 2>&1 && return
    sleep 0.1
  done
  fail "gave up waiting for: $*"
}

make_base() {
  local root=$work/base container
  mmdebstrap --quiet --variant=essential --include=libstdc++6,libatomic1 stable "$root"
  cp -L "${NODE:-$(command -v node)}" "$root/usr/local/bin/node"
  cp -a "$(dirname "$(readlink -f "$(command -v npm)")")/.." "$root/usr/local/lib/npm"
  ln -s ../lib/npm/bin/npm-cli.js "$root/usr/local/bin/npm"
  # The build reaches the same npm registry as this machine does.
  install -D /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/ca.pem"
  printf 'registry=%s\ncafile=/etc/ssl/ca.pem\n' "$(npm config get registry)" >"$root/root/.npmrc"
  container=$("${buildah[@]}" from scratch)
  "${buildah[@]}" add --quiet "$container" "$root" /
  "${buildah[@]}" config --env PATH=/usr/local/bin:/usr/bin:/bin "$container"
  "${buildah[@]}" commit --quiet --rm "$container" localhost/base >/dev/null
}

start_bmc() {
  port=$(node -e 's = dgram.createSocket("udp4").bind(0, "127.0.0.1", () => (console.log("%d", s.address().port), s.close()))')
  cat >"$work/lan.conf" <<CONF
name "bmc"
set_working_mc 0x20
startlan 1
addr 127.0.0.1 $port
priv_limit admin
guid a123456789abcdefa123456789abcdef
endlan
user 2 true "admin" "secret" admin 10 md5
CONF
  printf '%s\n' 'mc_setbmc 0x20' 'mc_add 0x20 0 no-device-sdrs 0x23 9 8 0x9f 0x1291 0xf02' \
    'sel_enable 0x20 100 0x0a' 'mc_enable 0x20' >"$work/sim.emu"
  ipmi_sim -c "$work/lan.conf" -f "$work/sim.emu" -s "$work" -n >/dev/null &
  children+=($!)
  login=(-I lanplus -C 3 -H 127.0.0.1 -p "$port" -U admin -P secret)
  await ipmitool "${login[@]}" raw 6 1
}

add_event() { ipmitool "${login[@]}" raw 0x0a 0x44 0 0 2 0 0 0 0 0x20 0 4 "$1" 1 0x6f 1 0xff 0xff >/dev/null; }
setting() { "${buildah[@]}" inspect --type image --format "$1" localhost/ipmievd; }

# Runs the image's entry point, and leaves its process ID in $daemon.
start_daemon() {
  "${inside[@]}" "${entrypoint[@]}" "${login[@]}" sel timeout=0.2 >"$work/log" 2>&1 &
  runner=$!
  children+=("$runner")
  await grep -q 'Waiting for events' "$work/log"
  daemon=$runner
  while child=$(pgrep -n -P "$daemon"); do daemon=$child; done
  children+=("$daemon")
}

stop_daemon() {
  kill -TERM "$daemon"
  timeout 10 tail --pid="$daemon" -s 0.1 -f /dev/null || fail "still running after the 10 s that docker stop allows"
  wait "$runner" || fail "exit status $? after SIGTERM"
}

[[ -n ${BASE:-} ]] || make_base
"${buildah[@]}" build --quiet --build-arg "BASE=${BASE:-localhost/base}" --tag localhost/ipmievd . >/dev/null
read -ra entrypoint <<<"$(setting '{{range .Docker.Config.Entrypoint}}{{.}} {{end}}')"
read -ra healthcheck <<<"$(setting '{{range slice .Docker.Config.Healthcheck.Test 1}}{{.}} {{end}}')"
volume=$(setting '{{range $path, $_ := .Docker.Config.Volumes}}{{$path}}{{end}}')

# As an engine does, start the volume as a copy of the image's folder.
container=$("${buildah[@]}" from localhost/ipmievd)
root=$("${buildah[@]}" mount "$container")
cp -a "$root$volume" "$work/volume"
inside=("${buildah[@]}" run --volume "$work/volume:$volume" "$container" --)

[[ $("${inside[@]}" id -u) != 0 ]] || fail "the image runs as root"
[[ ! -e $root/opt/ipmievd/node_modules/typescript ]] || fail "the image holds the build tools"
! "${inside[@]}" "${healthcheck[@]}" >/dev/null 2>&1 || fail "healthy with no daemon"

start_bmc
start_daemon
add_event 0x08
await grep -q 'Power Supply.*Failure detected' "$work/log"
"${inside[@]}" "${healthcheck[@]}" || fail "unhealthy with a daemon"
stop_daemon
echo "ok: forwards an event, is healthy, and is not root"

# buildah's chroot has no PID namespace, so make one: PID 1 gets only the signals that it handles.
add_event 0x07
mount_and_enter='mount --rbind /dev "$1/dev" && mount -t proc proc "$1/proc" && mount --bind "$2" "$1$3" &&
  exec chroot --userspec="$4" "$1" "${@:5}"'
read -ra environment <<<"$(setting '{{range .Docker.Config.Env}}{{.}} {{end}}')"
mkdir -p "$root/dev" "$root/proc"
inside=(unshare --pid --mount --fork --kill-child bash -c "$mount_and_enter" - "$root" "$work/volume" "$volume"
  "$(setting '{{.Docker.Config.User}}')" env -i "${environment[@]}")
start_daemon
grep -qP '^NSpid:.*\t1$' "/proc/$daemon/status" || fail "the daemon is not PID 1"
await grep -q 'Processor.*Thermal Trip' "$work/log"
! grep -q 'Power Supply' "$work/log" || fail "an event was repeated after a restart"
stop_daemon
echo "ok: resumes from its volume, and exits 0 on SIGTERM as PID 1"
