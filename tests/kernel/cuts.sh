# shellcheck shell=bash
# One change, one request for durability, and a power cut before the daemon syncs by itself.
# A way is HOW:REQUEST, as change_file names them. REQUEST may also be remount or silent-remount,
# and HOW large-mapping: more pages than arrive in time unless the request waits for them.

# shellcheck source=tests/kernel/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

# prepare_cuts OPTIONS: mounts a store, or ext4 itself, on a disk that can lose power.
prepare_cuts() {
	if [[ $medium == ext4 ]]; then
		make_disk 128M
		mnt=$disk
		options=$1
		boot
	else
		put_store_on_disk 256M
		options=log_size=1M,nvm_size=4M,$1
		mount_store "$options"
		defer abort_mount
	fi
	mkfifo "$shm/hold" "$shm/said"
}

cut_power_now() {
	if [[ $medium == ext4 ]]; then shut_down "$disk"; else cut_power; fi
}

boot() {
	if [[ $medium == ext4 ]]; then
		wait_until 30 umount --quiet "$disk"
		mount -o "loop,$options" "$shm/disk.img" "$disk"
	else
		restore_power
		mount_store "$options"
	fi
}

# change_and_cut HOW REQUEST: sets $outcome instead if this kernel cannot make such a change.
change_and_cut() {
	local request=$2 changer hold said='' status=0
	[[ $request != *remount ]] || request=nothing
	change_file "$1" "$request" "$mnt/source" "$mnt/target" <"$shm/hold" >"$shm/said" &
	changer=$!
	exec {hold}>"$shm/hold"
	read -r said <"$shm/said" || true
	[[ $said != 'done' || $2 == *remount ]] || cut_power_now
	exec {hold}>&-
	wait "$changer" || status=$?
	if ((status == 77)); then
		outcome=unavailable
		return
	fi
	((status == 0)) || fail "$1:$2: change_file failed"
	# No file may be open for writing.
	case $2 in
	remount) change_mount ro ;;&
	silent-remount) change_mount_silently ro ;;&
	*remount) cut_power_now ;;
	esac
}

has_change() {
	case $1 in
	fallocate) (($(stat -c %s "$mnt/target") > $(stat -c %s "$shm/new"))) ;;
	unlink) [[ ! -e $mnt/target ]] ;;
	*) cmp -s "$shm/new" "$mnt/target" ;;
	esac
}

# try_way WAY: sets $outcome to kept, lost or unavailable.
try_way() {
	local how=${1%:*} size=16384
	[[ $how != large-* ]] || size=$((12 << 20))
	noise "$size" | tee "$shm/new" >"$mnt/source"
	head -c "$size" /dev/zero >"$mnt/target"
	sync "$mnt/source" "$mnt/target" "$mnt"
	outcome=lost
	change_and_cut "${how#large-}" "${1#*:}"
	if [[ $outcome != unavailable ]]; then
		boot
		if has_change "$how"; then outcome=kept; fi
	fi
	say "$1: $outcome"
}

# expect_kept WAY...
expect_kept() {
	local way lost=()
	for way; do
		try_way "$way"
		[[ $outcome != lost ]] || lost+=("$way")
	done
	((${#lost[@]} == 0)) || fail "lost in a power cut: ${lost[*]}"
}

# expect_lost WAY: the control. A sync that nobody asked for may save a change now and then.
expect_lost() {
	for _ in {1..5}; do
		try_way "$1"
		[[ $outcome != lost ]] || return 0
	done
	fail "$1 is never lost, so these power cuts prove nothing"
}
