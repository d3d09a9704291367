# shellcheck shell=bash
# The steps of a round of mix, on nvtierfs or on ext4. Set $crash and $options, then call set_up.

# shellcheck source=tests/mount/rigs.sh
source "$(dirname "${BASH_SOURCE[0]}")/../mount/rigs.sh"
crash=power
options=rw
daemon=0
operations=0
settings=()

has_option() { [[ ,$options, == *,$1,* ]]; }

mount_subject() {
	if [[ $medium == ext4 ]]; then
		wait_until 30 umount --quiet "$disk" 2>/dev/null
		mount -o "loop,$options" "$shm/disk.img" "$disk"
	else
		mount_store "$options"
	fi
}

# What survives $crash without a request for durability.
choose_promises() {
	if [[ $medium != ext4 && ($crash == kill || $(counter durability) == write) ]]; then
		settings+=("promises=writes,zeroing,names")
	elif has_option sync; then
		settings+=("promises=writes,names")
	elif has_option dirsync; then
		settings+=("promises=names")
	fi
}

set_up() {
	[[ $medium != ext4 ]] || settings+=(direct_reads=0)
	need mix
	[[ $crash =~ ^(power|kill|none)$ ]] || fail "unknown crash '$crash': use power, kill or none"
	if [[ $medium == ext4 ]]; then
		[[ $crash != kill ]] || fail "ext4 has no daemon to kill"
		make_disk 256M
		mnt=$disk
	else
		[[ $crash != power ]] || put_store_on_disk 1G
		# This fails the requests in flight, which frees even a daemon that has deadlocked.
		defer umount --force --no-canonicalize "$mnt"
	fi
	mount_subject
	choose_promises
}

# mix_here run|check [SETTING...]
mix_here() { mix "$1" "$mnt" "$shm/model" "${settings[@]}" "${@:2}"; }

# run_mix [SETTING...]: the count comes through a file, since a stuck worker would hold a pipe open.
run_mix() {
	mix_here run "$@" >"$shm/operations" || exit
	operations=$((operations + $(<"$shm/operations")))
}

# The daemon has been stopped by mix, so it cannot be asked anything.
crash_and_mount() {
	if [[ $medium == ext4 ]]; then
		shut_down "$disk"
	elif [[ $crash == power ]]; then
		cut_power
		restore_power
	else
		kill -KILL "$daemon"
		wait_until 30 has_exited "$daemon"
		detach
	fi
	mount_subject
}

unmount_and_mount() {
	[[ $medium == ext4 ]] || finish
	mount_subject
}
