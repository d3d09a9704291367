#!/bin/bash
# nvtier-stat needs no mount point when there is exactly one.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
isolate
begin 60
expect_status 1 "no nvtierfs filesystem is mounted" nvtier-stat
mount_store "$small"
mkdir "$scratch/bound"
mount --bind "$mnt" "$scratch/bound"
expect_equal "the only mount" "$(nvtier-stat --json | jq .pid)" "$daemon"
expect_equal "lines of rates" "$(nvtier-stat 0.05 2 | wc -l)" 3
umount "$scratch/bound"

first=$mnt mnt=$scratch/second store=$scratch/second-store
mount_store "$small"
expect_status 1 "there are 2 mounts; name one" nvtier-stat
expect_equal "mounts in the metrics" "$(nvtier-stat --prometheus | grep -c '^nvtierfs_info')" 2
unmount_store
nvtier-ctl umount "$first"
