#!/bin/bash
# disk.sh CASE: the disk under the store is filled to its last block, mostly by someone else.
# shellcheck source=tests/space/lib.sh disable=SC2119
source "$(dirname "$0")/lib.sh"

small=nvm_size=16M

case_mount() {
	medium='file'
	put_store_on_disk 100M
	mount_store $small
	noise 8M >"$shm/data"
	cp "$shm/data" "$mnt/kept"
	cp "$shm/data" "$mnt/spare"
	unmount_store
	local options
	for options in rw ro rw; do
		fill_disk
		check_store
		mount_store $small,$options
		cmp "$shm/data" "$mnt/kept"
		unmount_store
	done
	fill_disk
	fsck.nvtierfs -y "$store" >/dev/null
	# Not even the reserve is left: a copy of a store may come without it.
	rm "$store/reserve"
	fill_disk
	mount_store $small
	cmp "$shm/data" "$mnt/kept"
	rm "$mnt/spare"
	rm "$disk/neighbour"
	wait_until 20 can_write "$mnt/new" 4
	finish
}

case_tiny() {
	put_store_on_disk 12M
	mount_store nvm_size=2M,log_size=1M
	write_noise "$mnt/table" 2
	fill "$mnt/filler"
	fill_disk
	for _ in 1 2 3; do dd if=/dev/urandom of="$mnt/table" bs=64K count=32 conv=notrunc status=none; done
	rm "$mnt/table"
	wait_until 5 can_write "$mnt/new" 1
	finish
}

case_running() {
	medium='file'
	put_store_on_disk 100M
	mount_store $small
	local round file
	for round in 1 2 3 4 5 6; do
		fill_disk
		for file in {1..20}; do head -c 1500 /dev/zero >"$mnt/$round.$file"; done
		drain
	done
	rm "$disk/neighbour"
	wait_until 20 can_write "$mnt/new" 30
	finish
}

case_truncate() {
	put_store_on_disk 100M
	mount_store nvm_size=20M,log_size=16M
	write_noise "$mnt/cut" 20
	write_noise "$mnt/deleted" 20
	drain
	fill_disk
	fill "$mnt/filler"
	drain
	truncate -s 0 "$mnt/cut"
	write_noise "$mnt/first" 17
	fill "$mnt/filler"
	rm "$mnt/deleted"
	wait_until 5 can_write "$mnt/second" 17
	finish
}

case_promise() {
	put_store_on_disk 100M
	mount_store $small
	fallocate -l 50M "$mnt/promised"
	fill_disk
	fill "$mnt/filler"
	remount_store $small
	fill_disk
	write_noise "$mnt/promised" 50
	write_noise "$mnt/promised" 50
	finish
}

# The log holds more than the disk can take, because the reserve has been taken as well.
case_stranded() {
	put_store_on_disk 100M
	local options=nvm_size=20M,log_size=16M
	mount_store $options
	write_noise "$mnt/cut" 20
	write_noise "$mnt/deleted" 20
	touch "$mnt/heartbeat"
	drain
	noise 5M >"$shm/data"
	cp "$shm/data" "$mnt/pending"
	kill_daemon
	truncate -s 2M "$store/reserve"
	fill_disk
	mount_store $options
	expect_error 'No space' drain
	cmp "$shm/data" "$mnt/pending"
	timeout 60 xargs -n 1000 sh -c 'touch "$@" || exit 255' - < <(yes "$mnt/heartbeat") \
		2>"$scratch/touches" && fail "touching never ended"
	grep -q 'No space' "$scratch/touches" || fail "touching was not refused"
	truncate -s 0 "$mnt/cut"
	wait_until 20 drain
	rm "$mnt/deleted"
	wait_until 20 can_write "$mnt/new" 20
	cmp "$shm/data" "$mnt/pending"
	expect_equal "lost bytes" "$(counter backing.lost_bytes)" 0
	finish
}

keep_filling() { while :; do head -c 256K /dev/zero >>"$disk/neighbour" || true; done 2>/dev/null; }

# It takes what the reserve lends. Once it stops, deleting must be enough.
case_greedy() {
	put_store_on_disk 60M
	mount_store nvm_size=8M
	write_noise "$mnt/deleted" 20
	drain
	fill_disk
	keep_filling &
	local neighbour=$! deadline=$((SECONDS + 5))
	own $neighbour
	while ((SECONDS < deadline)); do
		can_write "$mnt/deleted" 1 || true
		touch "$mnt/deleted"
		drain 2>/dev/null || true
	done
	kill $neighbour
	wait $neighbour || true
	fill_disk
	rm "$mnt/deleted"
	wait_until 30 can_write "$mnt/new" 5
	finish
}

case_inodes() {
	make_disk 60M -N 128
	store=$disk/store
	mount_store nvm_size=8M
	write_noise "$mnt/deleted" 20
	unmount_store
	expect_error 'No space' touch "$disk"/{1..200}
	mount_store nvm_size=8M
	rm "$mnt/deleted"
	drain
	write_noise "$mnt/new" 15
	finish
}

case_quota() {
	put_store_on_disk 100M
	LD_PRELOAD=$(dirname "$(command -v mount.nvtierfs)")/quota.so \
		ASAN_OPTIONS=${ASAN_OPTIONS-}:verify_asan_link_order=0 mount_store $small
	expect "the disk looks large" "$(available "$mnt") > 2**31"
	expect_error 'No space' fallocate -l 100M "$mnt/impossible"
	fallocate -l 10M "$mnt/promised"
	write_noise "$mnt/deleted" 20
	fill "$mnt/filler"
	drain
	fill_disk
	write_noise "$mnt/promised" 10
	rm "$mnt/deleted"
	wait_until 10 can_write "$mnt/new" 15
	finish
}

# The promise rests on dead space, which the snapshot would keep.
case_snapshot_promise() {
	put_store_on_disk 100M
	mount_store $small
	noise 60M | split -b 256K -d -a 3 - "$mnt/"
	drain
	rm "$mnt"/??[05]
	drain
	fallocate -l $(($(available "$mnt") / 2 ** 20))M "$mnt/promised"
	nvtier-ctl snapshot "$mnt" "$disk/snapshot" >/dev/null
	write_noise "$mnt/promised" $(($(stat -c %s "$mnt/promised") / 2 ** 20))
	finish
}

case_snapshot() {
	put_store_on_disk 100M
	mount_store nvm_size=16M,log_size=12M
	local file round
	noise 70000000 | split -b 100000 -d -a 3 - "$mnt/"
	nvtier-ctl snapshot "$mnt" "$disk/snapshot" >/dev/null
	for round in 1 2 3 4 5; do
		for file in $(seq -f %03g "$round" 7 699); do rm "$mnt/$file"; done
		write_noise "$mnt/table" 2
		drain
	done
	expect "what only the snapshot needs" "$(counter backing.snapshot_bytes) > 45000000"
	expect "df does not offer it" "$(available "$mnt") < 30000000"
	rm -r "$disk/snapshot"
	write_noise "$mnt/new" 45
	finish
}

run_case "$@"
