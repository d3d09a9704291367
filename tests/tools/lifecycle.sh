#!/bin/bash
# How the daemon starts, detaches and ends.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
begin 120
need flock
cd "$scratch"

say "relative paths, an odd environment, and a caller's lock that it must not keep"
(
	ulimit -Sn 64
	flock 9
	trap '' CHLD
	mount.nvtierfs -o "create,$small" ./store mnt/ -o nvm=log.nvm,backing=segments <&- >&- 2>&-
) 9>lock
daemon=$(counter pid)
own "$daemon"
flock -n lock true || fail "the daemon kept its caller's lock"
expect_equal "its directory" "$(readlink "/proc/$daemon/cwd")" /
expect_equal "its file limit" "$(awk '/open files/ { print $4 }' "/proc/$daemon/limits")" "$(ulimit -Hn)"
expect_equal "findmnt" "$(findmnt -rno SOURCE,FSTYPE "$mnt")" "$store fuse.nvtierfs"
cd /
echo one >"$mnt/one"

say "nvtier-ctl umount"
mkdir "$mnt/folder"
expect_status 1 "not a mount point" nvtier-ctl umount "$mnt/folder"
expect_status 1 "busy" nvtier-ctl umount "$mnt" 8<"$mnt/one"
unmount_store
has_exited "$daemon" || fail "the daemon outlived nvtier-ctl umount"

say "plain umount, and a mount at once"
for round in 1 2 3; do
	mount_store
	expect_equal "records replayed" "$(counter log.replayed_records)" 0
	noise 1M >"$mnt/round$round"
	fusermount3 -u "$mnt"
done
check_store

say "SIGTERM, with a file open"
mount_store
exec 8>"$mnt/open"
echo two >&8
kill -TERM "$daemon"
wait_until 30 has_exited "$daemon"
exec 8>&-
! is_mounted || fail "still mounted after SIGTERM"
mount_store
expect_equal "records replayed" "$(counter log.replayed_records)" 0
expect_equal "the files" "$(cat "$mnt/one" "$mnt/open" | xargs)" "one two"

say "a dead daemon"
echo three >"$mnt/three"
kill -KILL "$daemon"
wait_until 30 has_exited "$daemon"
cure="stale mount point.*fusermount3 -uz $mnt"
expect_status 32 "$cure" mount.nvtierfs "$store" "$mnt/"
expect_status 1 "$cure" nvtier-stat "$mnt"
expect_status 1 "$cure" nvtier-ctl drain "$mnt/"
expect_status 1 "daemon has died" nvtier-ctl where "$mnt/folder/unseen"
expect_status 1 "unmounted, but its daemon had died" nvtier-ctl umount "$mnt"
mount_store
expect_equal "the last write" "$(cat "$mnt/three")" three

say "lazily unmounted, and still in use"
exec 8<"$mnt/one"
detach
expect_status 32 "unmounted lazily" mount.nvtierfs "$store" "$mnt"
exec 8<&-
wait_until 30 has_exited "$daemon"

say "in the foreground, on emulated NVM"
store=$scratch/emulated medium=emulated
mount.nvtierfs "$store" "$mnt" -o "$(medium_options),$small,foreground" 2>"$scratch/said" &
daemon=$!
own "$daemon"
wait_until 30 is_mounted
expect_equal "the daemon" "$(counter pid)" "$daemon"
kill -INT "$daemon"
wait "$daemon"
expect_match "its log" "$(<"$scratch/said")" "closed cleanly"
expect_status 0 "emulated NVM, which is NOT SAFE" mount_store
finish
