#!/bin/bash
# While the backing device is stalled: stat answers, and a finishing daemon is waited for.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
begin 120 emulated
mount_remote
mount_store "$small,backing=$remote/segments"
noise 256K >"$shm/data"

stall_remote
cp "$shm/data" "$mnt"
drain &
draining=$!
expect_status 124 "" timeout 0.5 nvtier-ctl gc "$mnt"
expect "pending writes are shown" "$(counter log.used_bytes) >= 256 * 1024"
expect_match "the summary" "$(timeout 20 nvtier-stat "$mnt")" "^Pending .* in the log"
! has_exited "$draining" || fail "drain returned before the data was in the backing tier"
resume_remote
wait "$draining"

stall_remote
cp "$shm/data" "$mnt/second"
unmount_store 2>/dev/null &
unmounting=$!
not_mounted() { ! is_mounted; }
wait_until 20 not_mounted
mount.nvtierfs "$store" "$mnt" -o "$(medium_options)" 2>"$scratch/said" &
mounting=$!
wait_until 20 grep -q "waiting for the last daemon" "$scratch/said"
! has_exited "$unmounting" || fail "umount returned before the daemon had drained"
resume_remote
wait "$unmounting"
wait "$mounting"
own "$(counter pid)"
expect_equal "records replayed" "$(counter log.replayed_records)" 0
cmp "$shm/data" "$mnt/second"
unmount_store
