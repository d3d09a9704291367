# shellcheck shell=bash disable=SC2154
# What the tests of running out of space share.

# shellcheck source=tests/mount/rigs.sh
source "$(dirname "${BASH_SOURCE[0]}")/../mount/rigs.sh"

# fill FILE: appends noise until not even a block more fits.
fill() {
	local size
	for size in 1M 64K 4K; do
		expect_error 'No space' dd if=/dev/urandom of="$1" bs=$size oflag=append conv=notrunc
	done
}

# A neighbour takes all that $disk has. Blocks that were just freed come after a sync.
fill_disk() {
	local pass
	for pass in 1 2; do
		: >>"$disk/neighbour"
		fill "$disk/neighbour"
		sync -f "$disk"
	done
	expect "the disk is full after pass $pass" "$(available "$disk") < 65536"
}

available() { df --output=avail -B1 "$1" | tail -1; }

# write_noise FILE MIB: over what is there, and durably.
write_noise() {
	dd if=/dev/urandom of="$1" bs=1M count="$2" iflag=fullblock conv=notrunc,fsync status=none
}

can_write() { write_noise "$@" 2>/dev/null; }

# run_case CASE: calls case_CASE.
run_case() {
	declare -F "case_${1:-}" >/dev/null || fail "unknown case '${1:-}'"
	begin 120 emulated
	"case_$1"
}
