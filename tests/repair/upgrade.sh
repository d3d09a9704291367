#!/bin/bash
# upgrade.sh CASE: a format 1 store changes at its first writable mount, and not before.
# shellcheck source=tests/repair/lib.sh
source "$(dirname "$0")/lib.sh"

need getfattr xz

unpack() { tar -C "$scratch" -xf "$tests_dir/fixture/v1.tar.xz"; }

expect_tree() { describe_tree | diff "$scratch/expected" -; }

case_reading() {
	unpack
	local before
	before=$(fingerprint "$store")
	check_store
	expect_unchanged "$before" "$store"
	mount_existing ro
	expect_tree
	unmount_store
	expect_unchanged "$before" "$store"
}

case_writing() {
	local ending
	for ending in unmount_store kill_daemon; do
		unpack
		mount_existing
		drain
		"$ending"
		mv "$store/backing" "$scratch/backing"
		rm -r "$store"
		restore "$scratch/backing" "$store"
		mount_existing
		expect_tree
		finish
		rm -r "$store" "$scratch/backing"
	done
}

run_case "$@"
