#!/bin/bash
# sector.sh CASE: an unreadable sector that holds nothing costs nothing.
# shellcheck source=tests/repair/lib.sh disable=SC2119
source "$(dirname "$0")/lib.sh"

# mount_with_bad_sector FILE OFFSET
mount_with_bad_sector() {
	local library
	library=$(dirname "$(command -v mount.nvtierfs)")/unreadable.so
	[[ -e $library ]] || skip "$library is not built"
	UNREADABLE_FILE=$1 UNREADABLE_OFFSET=$2 UNREADABLE_MET=$scratch/met LD_PRELOAD=$library \
		ASAN_OPTIONS=${ASAN_OPTIONS-}:verify_asan_link_order=0 \
		timeout 60 mount.nvtierfs "$store" "$mnt" -o supervise=no
	own "$(counter pid)"
}

expect_sector_met() { [[ -e $scratch/met ]] || fail "nothing tried to read the bad sector"; }

case_segment() {
	mount_store "$small,capacity=32M"
	add_files live 1 20000
	drain
	add_files dead 1 400000
	unmount_store
	local segment round
	segment=$(largest "$store/backing" '*.seg')
	mount_with_bad_sector "$segment" 65536
	remove_files dead '*'
	# More than the capacity, with something live in every segment: only cleaning makes room.
	for round in {1..9}; do
		add_files "$round" 20 200000
		drain
		remove_files "$round" '*[1-9]'
	done
	nvtier-ctl gc "$mnt" >/dev/null
	expect_sector_met
	[[ ! -e $segment ]] || fail "the segment with the bad sector was not cleaned"
	scrub
	expect_no_warning "damaged|lost"
	remount_store
	expect_model
	finish
}

case_log() {
	mount_store "$small,log_size=4M"
	add_files drained 2 50000
	drain
	add_files logged 2 50000
	sync "$mnt"/logged/*
	kill_daemon
	mount_with_bad_sector "$store/nvm" $((3 << 20))
	expect_sector_met
	expect "records replayed" "$(counter log.replayed_records) > 0"
	expect_model
	add_files later 2 50000
	unmount_store
	mount_with_bad_sector "$store/nvm" $((3 << 20))
	expect_model
	finish
}

run_case "$@"
