#!/bin/bash
# cases.sh MEDIUM OPTIONS SECONDS GROUP...: runs groups of kernel_test on a mount. Each race lasts
# SECONDS, once idle and once busy. The medium ext4 runs them on the reference.
# shellcheck disable=SC2317 source=tests/kernel/lib.sh
source "$(dirname "$0")/lib.sh"
(($# >= 4)) || fail "usage: cases.sh MEDIUM OPTIONS SECONDS GROUP..."
need_root
need setpriv
begin $((200 + 40 * ${3%.*})) "$1"
options=log_size=8M,nvm_size=16M,$2

owned_have_exited() {
	local pid started
	while read -r pid started; do
		[[ $(start_time "$pid") != "$started" ]] || has_exited "$pid" || return 1
	done <"$scratch/processes"
}

# kernel_test calls the rig_ functions.
if [[ $medium == ext4 ]]; then
	make_disk 256M
	mnt=$disk
	rig_drain() { sync -f "$disk"; }
	rig_remount() { restore_power; }
else
	mount_store "$options"
	defer abort_mount
	rig_drain() { drain; }
	rig_remount() { remount_store "$options"; }
	rig_abort_and_remount() {
		abort_mount
		kill_owned
		wait_until 30 owned_have_exited
		mount_store "$options"
	}
fi

export scratch shm store mnt medium options disk
# shellcheck disable=SC2046
export -f $(compgen -A function)
# In the background, so that the time limit can end this script while the program hangs.
setpriv --pdeathsig KILL kernel_test "${@:3}" &
wait $!
[[ $medium == ext4 ]] || finish
