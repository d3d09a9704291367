#!/bin/bash
# remote.sh MEDIUM: backing= on another FUSE mount that is slow, stalls and comes back. Commits go
# on until the log fills, nvtier-stat answers throughout, and nothing is lost.
# shellcheck source=tests/mount/rigs.sh
source "$(dirname "$0")/rigs.sh"
# shellcheck source=tests/mount/ledger.sh
source "$tests_dir/mount/ledger.sh"
begin 120 "$1"
mount_remote --write-rate=30M --read-rate=30M
options=backing=$remote/segments,log_size=8M,nvm_size=12M,segment_size=1M,dram=0,kernel_cache=no
noise 16M >"$shm/data"

say "slow"
mount_store "$options"
ledger_create
ledger_start 300
ledger_wait 0
head -c 1M "$shm/data" >"$mnt/cold"
drain
nvtier-ctl evict "$mnt" >/dev/null

say "stalled"
stall_remote
# Readers of the backing tier have to wait, and must hold nobody else up.
readers=()
for ((i = 0; i < 16; i++)); do
	cmp -i $((i * 65536)) -n 65536 "$shm/data" "$mnt/cold" &
	readers+=($!)
done
waits=$(counter log.waits)
dd if="$shm/data" of="$mnt/commits" bs=16K oflag=dsync status=none &
writer=$!
log_is_full() { (($(counter log.waits) > waits && $(counter log.used_bytes) > 7 * 2 ** 20)); }
wait_until 30 log_is_full
committed=$(stat -c %s "$mnt/commits")
expect "commits went on until the log was full" "$committed > 6 * 2**20"
! has_exited "$writer" || fail "the writer did not wait for room"
dd if="$mnt/commits" bs=1M count=6 status=none | cmp -n 6M - "$shm/data"
timeout 20 nvtier-stat "$mnt" >/dev/null
timeout 20 df "$mnt" >/dev/null

say "back"
resume_remote
for pid in "$writer" "${readers[@]}"; do wait "$pid"; done
cmp "$shm/data" "$mnt/commits"

say "gone, with the daemon killed before it is back"
drain
kill -KILL "$remote_pid"
wait_until 10 has_exited "$remote_pid"
dd if="$shm/data" of="$mnt/later" bs=16K count=128 oflag=dsync status=none
expect_error . drain
kill_daemon
fusermount3 -uz "$remote"
mount_remote
mount_store "$options"
cmp <(head -c 2M "$shm/data") "$mnt/later"

say "gone, and back under a running daemon"
drain
kill -KILL "$remote_pid"
wait_until 10 has_exited "$remote_pid"
dd if="$shm/data" of="$mnt/last" bs=16K count=128 oflag=dsync status=none
fusermount3 -uz "$remote"
# Its empty mount point must not be taken for the backing directory.
expect_error . drain
expect_equal "files on the mount point" "$(ls -A "$remote")" ""
mount_remote
wait_until 20 drain
cmp "$shm/data" "$mnt/commits"

remount_store "$options"
cmp "$shm/data" "$mnt/commits"
cmp <(head -c 2M "$shm/data") "$mnt/last"
ledger_check returned
finish
