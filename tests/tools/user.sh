#!/bin/bash
# An ordinary user mounts through fusermount3, and is the mount's owner.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
need_root
need unshare
unshare --mount true || skip "cannot make a mount namespace"
[[ ${1-} == inside ]] || exec unshare --mount "$0" inside
begin 60
drop_other_mounts
prepare_nobody
home=$scratch/home store=$scratch/home/store mnt=$scratch/home/mnt
install -d -o 65534 "$home" "$mnt"

if ! as_nobody test -w /dev/fuse; then
	expect_status 32 "may not open /dev/fuse" as_nobody mount.nvtierfs "$store" "$mnt" -o create
	[[ ! -e $store ]] || fail "a refused mount made its store"
	# Without udev it lacks the mode that distributions give it. Only this namespace gets the copy.
	mknod -m 666 "$scratch/fuse" c 10 229
	mount --bind "$scratch/fuse" /dev/fuse
	as_nobody dd if=/dev/fuse count=0 status=none || skip "$scratch does not allow devices"
fi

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
