#!/bin/bash
# The daemon is killed while it waits, for a client, for a page that an unanswered read has locked.
# shellcheck source=tests/restart/lib.sh
source "$(dirname "$0")/lib.sh"
begin 100 emulated
defer umount --force --no-canonicalize "$mnt"

is_stuck() { grep -qs '^State:.D' /proc/"$daemon"/task/*/status; }

get_stuck() {
	head -c 8192 /dev/zero | tr '\0' a >"$mnt/file"
	dd if="$mnt/file" iflag=nocache count=0 status=none
	echo "hold 15" >"$TRAP"
	cat "$mnt/file" >"$scratch/read" 2>/dev/null &
	reader=$!
	wait_until 10 test ! -e "$TRAP"
	printf b | nvtier-run dd of="$mnt/file" conv=notrunc status=none 2>/dev/null &
	writer=$!
	wait_until 10 is_stuck
	kill -KILL "$daemon"
	wait_until 20 has_exited "$daemon"
}

mount_trapped "$small,supervise=yes"
get_stuck
wait $reader || fail "the read failed"
wait $writer || fail "the write failed"
expect_equal "what was read" "$(tr -d ab <"$scratch/read")$(wc -c <"$scratch/read")" 8192
expect_equal "the file" "$(head -c 2 "$mnt/file")" ba
# The first successor had no locks, and makes way for one that has.
has_locks() { [[ $(counter restarts 2>/dev/null) == 2 ]]; }
wait_until 20 has_locks
expect_error "^$" flock --nonblock "$store" true
finish

mount_trapped "$small"
get_stuck
wait $reader && fail "the read succeeded with no daemon"
wait $writer && fail "the write succeeded with no daemon"
detach
mount_store
expect_equal "the file" "$(head -c 2 "$mnt/file")" aa
finish
