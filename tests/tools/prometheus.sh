#!/bin/bash
# nvtier-stat --prometheus passes promtool's check, whatever the mounts are called.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
need promtool
begin 60
mount_store "$small"
dd if=/dev/zero of="$mnt/file" bs=4K count=25 status=none
plain=$mnt
store=$scratch/second mnt=$scratch/$'quote" slash\\ line\n\xff'
defer fusermount3 -uz "$mnt"
mount_store "$small"

nvtier-stat --prometheus "$mnt" | promtool check metrics
# Other mounts on the machine may be stale, which fails the command but spoils no output.
metrics=$(nvtier-stat --prometheus 2>/dev/null) || true
promtool check metrics <<<"$metrics"
for sample in \
	"nvtierfs_dram_capacity_bytes{mountpoint=\"$plain\"} 4194304" \
	"nvtierfs_trouble{mountpoint=\"$scratch/"'quote\" slash\\ line\n\\xff"} 0' \
	"nvtierfs_request_duration_seconds_count{mountpoint=\"$plain\",operation=\"write\"} 25" \
	"nvtierfs_request_duration_seconds_bucket{mountpoint=\"$plain\",operation=\"write\",le=\"17.179869184\"} 25"; do
	grep -qxF "$sample" <<<"$metrics" || fail "no sample $sample"
done
unmount_store
nvtier-ctl umount "$plain"
