# shellcheck shell=bash
# What the scripts of this folder add to those of tests/mount.

# shellcheck source=tests/mount/rigs.sh
source "$(dirname "${BASH_SOURCE[0]}")/../mount/rigs.sh"

# Fails every request that waits, which frees even a deadlocked daemon, and detaches $mnt.
abort_mount() {
	umount --force --no-canonicalize "$mnt" 2>/dev/null ||
		umount --lazy --no-canonicalize "$mnt" 2>/dev/null || true
}

# change_mount ro|rw: what mount(8) runs for a remount once the helper is installed.
change_mount() {
	if [[ $medium == ext4 ]]; then
		mount -o "remount,$1" "$mnt"
	else
		mount.nvtierfs "$store" "$mnt" -o "remount,$1"
	fi
}

# change_mount_silently ro|rw: a remount of which only the kernel knows.
change_mount_silently() { mount --internal-only -o "remount,$1" "$mnt"; }
