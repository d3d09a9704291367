#!/bin/bash
# The generic flags reach the kernel, and a remount changes what it can and names the rest.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
need_root
begin 60
flags() { findmnt -no VFS-OPTIONS "$mnt"; }
again() { mount.nvtierfs "$store" "$mnt" -o "remount,$1"; }

mount_store "$small,defaults,nofail,_netdev,x-systemd.automount"
expect_equal "root's flags" "$(flags)" rw,relatime
again ro,nosuid,noexec
expect_equal "the new flags" "$(flags)" ro,nosuid,noexec,relatime
expect_error "Read-only" touch "$mnt/file"
again rw,dram=2M,policy=lru
expect_equal "what is live" "$(flags) $(counter dram.capacity_bytes) $(counter policy.name)" \
	"rw,relatime 2097152 lru"
echo kept >"$mnt/file"

expect_status 32 "log_size cannot change" again ro,dram=1M,log_size=1M
expect_status 32 "open for writing" again ro,dram=1M 8>>"$mnt/file"
mount.nvtierfs -f "$store" "$mnt" -o remount,ro,dram=1M
expect_equal "after those" "$(flags) $(counter dram.capacity_bytes)" "rw,relatime 2097152"
again ro
expect_equal "the log of a read-only mount" "$(counter log.used_bytes)" 0

remount_store ro,nodev,noatime
expect_equal "the flags" "$(flags)" ro,nodev,noatime
expect_status 32 "opened read-only" again rw
expect_equal "the file" "$(cat "$mnt/file")" kept

say "a bind mount keeps the daemon"
mkdir "$scratch/bound"
mount --bind "$mnt" "$scratch/bound"
expect_status 1 "still serves $scratch/bound" unmount_store
mnt=$scratch/bound
finish
