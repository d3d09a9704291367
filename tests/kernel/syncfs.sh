#!/bin/bash
# With syncfs=yes the mount is a fuseblk one: syncfs and sync reach the daemon, and umount waits.
# shellcheck source=tests/kernel/cuts.sh
source "$(dirname "$0")/cuts.sh"
need_loop
printf '6.18\n%s\n' "$(uname -r)" | sort --version-sort --check=quiet ||
	skip "Linux passes syncfs to fuseblk daemons from 6.18"
begin 120 file

mounted() { findmnt -rno "$1" --mountpoint "$mnt"; }

# Tells this use of a loop device from a later one by someone else. Fails if it is free.
attachment() { [[ -d /sys/block/${1##*/}/loop ]] && cat "/sys/block/${1##*/}/diskseq"; }

note_loop_device() {
	loop=$(realpath "/sys/dev/block/$(mounted MAJ:MIN)")
	attached=$(attachment "$loop") || fail "$loop is not a loop device in use"
}

loop_device_is_gone() { [[ $(attachment "$loop" || true) != "$attached" ]]; }

say "Without the option"
mount_store nvm_size=16M
expect_equal "the type" "$(mounted FSTYPE)" fuse.nvtierfs
expect_equal "the source" "$(mounted SOURCE)" "$store"
unmount_store

say "umount waits"
mount_store syncfs=yes
expect_equal "the type" "$(mounted FSTYPE)" fuseblk.nvtierfs
note_loop_device
noise 8M | tee "$shm/data" >"$mnt/data"
umount "$mnt"
check_store
wait_until 10 loop_device_is_gone
# Only a store that was drained and closed can do without its log.
rm "$store/nvm"

say "The commands"
mount_store syncfs=yes
note_loop_device
cmp "$shm/data" "$mnt/data"
echo pending >"$mnt/more"
drain
expect_equal "the log after a drain" "$(counter log.used_bytes)" 0
finish
wait_until 10 loop_device_is_gone

say "A killed daemon"
mount_store syncfs=yes
note_loop_device
kill -KILL "$daemon"
wait_until 30 has_exited "$daemon"
umount --no-canonicalize "$mnt"
wait_until 10 loop_device_is_gone

say "Several mapped files"
"$tests_dir/kernel/cases.sh" file syncfs=yes 0.2 syncfs

say "Power cuts"
prepare_cuts syncfs=yes
expect_lost write:nothing
expect_kept write:sync {write,mapping,large-mapping}:syncfs unlink:syncfs write:silent-remount

say "The store's disk is free when umount returns"
for _ in {1..5}; do
	umount "$mnt" "$disk"
	mount -o loop "$shm/disk.img" "$disk"
	mount_store "$options"
done
finish
