# shellcheck shell=bash disable=SC2120
# Disks that fill up or lose power, and a remote mount that stalls.

# shellcheck source=tests/mount/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

need_loop() {
	need_root
	need losetup mkfs.ext4
	losetup --find >/dev/null 2>&1 || skip "there is no free loop device"
}

# make_disk SIZE [MKFS OPTIONS]: a new ext4 filesystem on a loop device, mounted at $disk.
make_disk() {
	need_loop
	disk=$scratch/disk
	mkdir "$disk"
	truncate -s "$1" "$shm/disk.img"
	mkfs.ext4 -q -b 4096 -m 0 "${@:2}" "$shm/disk.img"
	mount -o loop "$shm/disk.img" "$disk"
}

# put_store_on_disk SIZE: the store, with its database and default NVM file, can then lose power.
put_store_on_disk() {
	make_disk "$1"
	store=$disk/store
}

has_stopped() { ! grep -qsE '^State:\s+[^T[:space:]]' /proc/"$1"/task/*/status; }

# Stops $disk without flushing its journal, so that all it had not synced is lost, and the daemon
# with it. The daemon is frozen first: a real power cut gives it no error to react to.
cut_power() {
	kill -STOP "$daemon"
	wait_until 30 has_stopped "$daemon"
	shut_down "$disk"
	kill -KILL "$daemon"
	wait_until 30 has_exited "$daemon"
	detach
}

restore_power() {
	wait_until 30 umount --quiet "$disk"
	mount -o loop "$shm/disk.img" "$disk"
}

# mount_remote [BINDFS OPTIONS]: another FUSE filesystem at $remote, served by process $remote_pid.
mount_remote() {
	need bindfs
	remote=$scratch/remote
	mkdir -p "$remote" "$scratch/remote-files"
	bindfs -f --no-allow-other "$@" "$scratch/remote-files" "$remote" >/dev/null &
	remote_pid=$!
	disown "$remote_pid"
	own "$remote_pid"
	wait_until 10 mountpoint -q "$remote"
}

stall_remote() { kill -STOP "$remote_pid"; }

resume_remote() { kill -CONT "$remote_pid"; }
