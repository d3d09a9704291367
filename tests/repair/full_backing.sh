#!/bin/bash
# full_backing.sh CASE: a neighbour fills the backing's own disk while the store is unmounted, and
# deleting must still free it.
# shellcheck source=tests/repair/lib.sh disable=SC2119
source "$(dirname "$0")/lib.sh"
# shellcheck source=tests/mount/rigs.sh
source "$tests_dir/mount/rigs.sh"

fill_disk() {
	cat /dev/zero >"$disk/neighbour" 2>/dev/null || true
	while head -c 4096 /dev/zero >>"$disk/crumbs"; do :; done 2>/dev/null
	expect_equal "free blocks" "$(stat -f -c %a "$disk")" 0
}

has_room() {
	drain 2>/dev/null || true
	(($(stat -f -c %a "$disk") > 0))
}

case_reserve() {
	make_disk 32M
	mount_store "$small,segment_size=256K,backing=$disk/backing"
	add_files kept 4 100000
	drain
	noise 10M >"$mnt/large"
	unmount_store
	fill_disk
	mount_existing segment_size=256K
	rm "$mnt/large"
	wait_until 20 has_room
	drain
	add_files later 4 100000
	expect_model
	finish
}

run_case "$@"
