#!/bin/bash
# An ordinary user mounts through fusermount3, and is the mount's owner.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
isolate
begin 60
prepare_nobody
home=$scratch/home store=$scratch/home/store mnt=$scratch/home/mnt
install -d -o 65534 "$home" "$mnt"

# Without udev /dev/fuse is root's alone, so the test has a node of its own, in its own namespace.
mkdir -m 700 "$scratch/dev"
mount -t tmpfs -o mode=700 tmpfs "$scratch/dev"
mknod -m 600 "$scratch/dev/fuse" c 10 229 || skip "cannot make a device node"
mount --bind "$scratch/dev/fuse" /dev/fuse
expect_status 32 "may not open /dev/fuse" as_nobody mount.nvtierfs "$store" "$mnt" -o create
[[ ! -e $store ]] || fail "a refused mount made its store"
chmod 666 "$scratch/dev/fuse"

as_nobody mount.nvtierfs "$store" "$mnt" -o "create,$small"
daemon=$(counter pid)
own "$daemon"
expect_match "the flags" "$(findmnt -no OPTIONS "$mnt")" "nosuid,nodev.*user_id=65534"
as_nobody tee "$mnt/file" <<<mine >/dev/null
as_nobody nvtier-ctl drain "$mnt"
nvtier-ctl set "$mnt" dram=1M
expect_status 1 "only root and the mount's owner" setpriv --reuid=65533 --regid=65533 \
	--clear-groups "$scratch/bin/nvtier-stat" "$mnt"
as_nobody nvtier-ctl umount "$mnt"
has_exited "$daemon" || fail "the daemon outlived nvtier-ctl umount"

as_nobody mount.nvtierfs "$store" "$mnt"
daemon=$(counter pid)
own "$daemon"
expect_equal "the file" "$(as_nobody cat "$mnt/file")" mine
kill -TERM "$daemon"
wait_until 30 has_exited "$daemon"
! is_mounted || fail "still mounted after SIGTERM"
