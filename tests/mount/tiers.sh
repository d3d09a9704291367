#!/bin/bash
# tiers.sh MEDIUM: nvtier-stat shows reads served by the log and by each of the three tiers.
# shellcheck source=tests/mount/lib.sh
source "$(dirname "$0")/lib.sh"
begin 60 "$1"
options=kernel_cache=no,log_size=8M,nvm_size=40M,dram=2M
noise 256K >"$shm/small"
noise 8M >"$shm/large"

# raises COUNTER FILE: reading the file gives the right bytes, and raises the counter.
raises() {
	local before
	before=$(counter "$1")
	cmp "$shm/$2" "$mnt/$2" || fail "$2 differs"
	(($(counter "$1") > before))
}

mount_store "$options"
cp "$shm/small" "$mnt"
raises log.hits small || fail "a pending write was not read from the log"
cp "$shm/large" "$mnt"
drain
expect_equal "the drained log" "$(counter log.used_bytes)" 0
nvtier-ctl evict "$mnt" >/dev/null
raises backing.reads large || fail "an evicted file was not read from the backing tier"
# The policy decides after how many reads a page earns its place.
wait_until 20 raises dram.hits small
wait_until 20 raises pages.hits large
finish
