# shellcheck shell=bash
# What every test through a real mount shares. Source it, then call `begin`:
#
#	source "$(dirname "$0")/lib.sh"
#	begin 60 emulated	# the time limit in seconds, and the medium: file or emulated
#	mount_store log_size=1M
#	echo hello >"$mnt/greeting"
#	kill_daemon
#	mount_store
#	expect_equal "the greeting" "$(cat "$mnt/greeting")" hello
#
# NVTIERFS_BIN names the folder of built commands. TMPDIR, or else /var/tmp, holds the stores.
# The functions act on $store, $mnt and $medium; set those to work with a second filesystem.

set -euo pipefail
shopt -s inherit_errexit
export LC_ALL=C

tests_dir=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
PATH=$(realpath -m "${NVTIERFS_BIN:-$tests_dir/../build/bin}"):$PATH:/usr/sbin:/sbin
deferred=()
# shellcheck disable=SC2034
run=() # what servers are started with, such as nvtier-run

say() { echo "$*" >&2; }

fail() {
	say "FAIL: $*"
	exit 1
}

skip() {
	say "SKIP: $*"
	exit 77
}

need() {
	local command
	for command; do
		command -v "$command" >/dev/null || skip "$command is not installed"
	done
}

need_root() { ((EUID == 0)) || skip "this needs root"; }

# expect_equal WHAT ACTUAL EXPECTED
expect_equal() { [[ $2 == "$3" ]] || fail "$1: got '$2', expected '$3'"; }

# expect WHAT ARITHMETIC
expect() { (($2)) || fail "$1: $2 is false"; }

# expect_error PATTERN COMMAND...: the command fails, and what it prints matches.
expect_error() {
	local pattern=$1 output
	shift
	if output=$("$@" 2>&1); then fail "succeeded, but should not have: $*"; fi
	grep -Eqi -- "$pattern" <<<"$output" || fail "$*: said '$output', expected /$pattern/"
}

# wait_until SECONDS COMMAND...
wait_until() {
	local deadline=$((SECONDS + $1))
	shift
	until "$@"; do
		((SECONDS <= deadline)) || fail "gave up waiting for: $*"
		sleep 0.05
	done
}

# A process whose first thread is a zombie holds its files until its last thread has gone.
has_exited() { ! grep -qsE '^State:\s+[^ZX[:space:]]' /proc/"$1"/task/*/status; }

# defer COMMAND...: runs at exit, latest first, before anything is unmounted or removed.
defer() { deferred=("$(printf '%q ' "$@")" "${deferred[@]}"); }

# own PID: the process is killed at exit, or at the time limit, if it still runs.
own() { echo "$1 $(start_time "$1")" >>"$scratch/processes"; }

# Tells a process from a later one with the same id.
start_time() { sed 's/.*) //' "/proc/$1/stat" 2>/dev/null | cut -d' ' -f20; }

kill_owned() {
	local pid started children
	while read -r pid started; do
		[[ -n $started && $(start_time "$pid") == "$started" ]] || continue
		children=()
		# A supervisor's daemon may be one that the test has never heard of.
		! grep -qsx mount.nvtierfs "/proc/$pid/comm" ||
			read -ra children <"/proc/$pid/task/$pid/children" || true
		kill -KILL "$pid" "${children[@]}" 2>/dev/null || true
	done <"$scratch/processes"
}

clean_up() {
	local status=$? action target
	trap '' INT TERM ERR
	set +e
	kill "$watchdog" 2>/dev/null
	cd /
	for action in "${deferred[@]}"; do (eval "$action") >/dev/null 2>&1; done
	kill_owned
	findmnt -rno TARGET | grep -F "$scratch/" | tac | while read -r target; do
		umount --lazy --no-canonicalize "$target" 2>/dev/null || fusermount3 -uz "$target"
	done
	rm -rf --one-file-system "$scratch" "$shm"
	exit "$status"
}

# A process that waits for a FUSE reply ignores signals, so the daemons have to go first.
watch_clock() {
	sleep "$1" &
	trap 'kill $!; exit' TERM
	wait $!
	say "FAIL: not finished after $1 s"
	kill_owned
	kill -TERM $$
}

# begin SECONDS [MEDIUM]: makes $scratch on disk and $shm in memory, both removed at exit.
begin() {
	need jq fusermount3 findmnt
	[[ -w /dev/fuse ]] || skip "/dev/fuse is not writable"
	medium=${2:-file}
	scratch=$(realpath "$(mktemp -d "${TMPDIR:-/var/tmp}/nvtierfs.XXXXXX")")
	shm=$(mktemp -d /dev/shm/nvtierfs.XXXXXX)
	store=$scratch/store
	mnt=$scratch/mnt
	chmod 755 "$scratch"
	mkdir "$mnt"
	: >"$scratch/processes"
	watch_clock "$1" >/dev/null &
	watchdog=$!
	trap clean_up EXIT
	trap 'exit 1' INT TERM
	set -E
	trap 'say "FAIL: ${BASH_SOURCE[0]##*/}:$LINENO: $BASH_COMMAND"' ERR
}

# The options that put $store on $medium.
medium_options() {
	case $medium in
	file) echo create ;;
	emulated) echo "create,nvm=$shm/${store##*/}.nvm,nvm_media=emulate" ;;
	*) fail "unknown medium '$medium': use file or emulated" ;;
	esac
}

# mount_store [OPTIONS]: mounts $store on $mnt, creating it the first time, and sets $daemon. So
# that a kill is a crash, there is no supervisor unless the options ask for one.
mount_store() {
	mkdir -p "$mnt"
	timeout 120 mount.nvtierfs "$store" "$mnt" -o "$(medium_options),supervise=no${1:+,$1}"
	daemon=$(counter pid)
	if supervisor=$(counter supervisor_pid); then own "$supervisor"; fi
	own "$daemon"
}

# Returns once the daemon has drained and gone.
unmount_store() { nvtier-ctl umount "$mnt"; }

remount_store() {
	unmount_store
	mount_store "$@"
}

drain() { nvtier-ctl drain "$mnt"; }

# Detaches $mnt although its daemon is dead or it is still in use.
detach() { fusermount3 -uz "$mnt"; }

kill_daemon() {
	local pid
	pid=$(counter pid)
	kill -KILL "$pid"
	wait_until 30 has_exited "$pid"
	detach
}

# Kills whatever daemon $supervisor has at this moment, and waits until it has gone.
kill_supervised() {
	local child children=()
	read -ra children <"/proc/$supervisor/task/$supervisor/children" || true
	for child in "${children[@]}"; do kill -"${1:-KILL}" "$child" 2>/dev/null || true; done
	for child in "${children[@]}"; do wait_until 30 has_exited "$child"; done
}

is_served() { counter pid >/dev/null 2>&1; }

# counter PATH: a value from nvtier-stat --json, such as log.used_bytes.
counter() { timeout 20 nvtier-stat --json "$mnt" | jq -er ".$1"; }

# What the segments of $store take on their disk.
segment_bytes() { du -sB1 "$store/backing" | cut -f1; }

# Checks the unmounted store.
check_store() {
	local report
	report=$(fsck.nvtierfs -n "$store" 2>&1) || fail "fsck.nvtierfs: $report"
}

# anonymous_kib PID
anonymous_kib() { awk '$1 == "RssAnon:" { print $2 }' "/proc/$1/status"; }

# How a test ends: a clean unmount leaves a store that fsck finds whole.
finish() {
	unmount_store
	check_store
}

# noise SIZE: bytes that do not compress.
noise() { head -c "$1" /dev/urandom; }

# So small that the log wraps, the caches evict and segments are cleaned many times a second.
# shellcheck disable=SC2034
tiny=log_size=1M,nvm_size=4M,dram=1M,segment_size=256K
