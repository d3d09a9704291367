#!/bin/bash
# database.sh CASE: whatever happens to the database alone, no file is lost.
# shellcheck source=tests/repair/lib.sh disable=SC2119
source "$(dirname "$0")/lib.sh"

expect_whole() {
	mount_existing
	expect_model
	scrub
	expect_no_warning "damaged|missing|lost"
	finish
}

expect_fsck_cures() {
	replace "$store" "$scratch/damaged"
	fsck_repairs
	check_store
	expect_whole
}

# A mount and fsck must each do without the other.
expect_both_cures() {
	cp -a "$store" "$scratch/damaged"
	expect_whole
	expect_fsck_cures
}

case_lost() {
	mount_store "$small"
	add_files large 2 400000
	add_files tiny 20 50
	unmount_store
	rm -r "$store/meta"
	expect_both_cures
}

case_table() {
	mount_store "$small"
	remount_store
	add_files many 600 5000
	# The next tables hold the state, so that the damaged one is not needed to mount.
	remount_store
	add_files last 1 10
	unmount_store
	local table before
	table=$(largest "$store/meta" '*.sst')
	invert_bit "$table" $(($(stat -c %s "$table") / 2))
	before=$(fingerprint "$store")
	expect_error "metadata" fsck.nvtierfs -n "$store"
	expect_unchanged "$before" "$store"
	cp -a "$store" "$scratch/damaged"

	# A mount reads only some blocks. The read that meets this one may fail, until it is rebuilt.
	mount_existing
	diff -rq "$model" "$mnt" >"$scratch/differences" 2>"$scratch/errors" || true
	expect_equal "wrong or missing files" "$(<"$scratch/differences")" ""
	expect_equal "errors but EIO" "$(sed '/Input.output error/d' "$scratch/errors")" ""
	wait_until 30 is_rebuilt
	expect_model
	finish
	expect_fsck_cures
}

# Without the cleaner's commit, the database names only segments that are gone.
case_wal() {
	mount_store "$small,segment_size=1M"
	add_files kept 60 70000
	remove_files kept '*[05]'
	remount_store
	drain
	local wal start
	wal=$(newest "$store/meta" '*.log')
	start=$(stat -c %s "$wal")
	nvtier-ctl gc "$mnt" >/dev/null
	expect "bytes cleaned" "$(counter backing.cleaned_bytes) > 0"
	kill_daemon
	expect "the cleaner's commit is in the WAL" "$(stat -c %s "$wal") > $start + 64"
	invert_bit "$wal" $((start + 64))
	expect_both_cures
}

case_stale() {
	mount_store "$small,segment_size=1M,backing=$scratch/backing"
	add_files early 2 200000
	unmount_store
	cp -a "$store" "$scratch/early"
	mount_existing
	add_files late 4 1000000
	unmount_store
	cp -a "$store" "$scratch/late"
	replace "$store" "$scratch/early"
	expect_whole
	say "the newer copy is now behind too"
	replace "$store" "$scratch/late"
	expect_whole
}

run_case "$@"
