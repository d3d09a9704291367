#!/bin/bash
# posix.sh MEDIUM [OPTIONS [GROUP...]]: runs posix_test on a mount. The medium ext4 runs it on the
# reference, which tests the tests.
# shellcheck disable=SC2317 source=tests/mount/rigs.sh
source "$(dirname "$0")/rigs.sh"
need_root
begin 120 "${1:-}"
options=log_size=4M,nvm_size=16M,${2:-rw}
groups=("${@:3}")
((${#groups[@]})) || groups=(names listing data coherence times permissions xattrs lifetime)

# posix_test calls the rig_ functions.
if [[ $medium == ext4 ]]; then
	make_disk 256M -O ea_inode
	mnt=$disk
	rig_drain() { sync -f "$disk"; }
	rig_remount() { restore_power; }
	rig_remount_read_only() { mount -o remount,ro "$disk"; }
	rig_crash_and_remount() { rig_drain && shut_down "$disk" && restore_power; }
else
	mount_store "$options"
	rig_drain() { drain; }
	rig_remount() { remount_store "$options"; }
	rig_remount_read_only() { remount_store "$options,ro"; }
	rig_crash_and_remount() { kill_daemon && mount_store "$options"; }
fi

export scratch shm store mnt medium options disk
# shellcheck disable=SC2046
export -f $(compgen -A function)
posix_test "$mnt" "${groups[@]}"
[[ $medium == ext4 ]] || finish
