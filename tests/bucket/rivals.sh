#!/bin/bash
# rivals.sh CASE: two stores and one bucket.
# shellcheck source=tests/bucket/lib.sh
source "$(dirname "$0")/lib.sh"

case_fenced() {
	local first=$store before
	mount_new
	add_files shared 10 100000
	drain
	expect_error "larger than nvm_size" restore "$url" "$scratch/second" -o "$s3,log_size=2G"
	expect_error "directory of the NVM" restore "$url" "$scratch/second" -o "$s3,nvm=$scratch/absent/nvm"
	add_files unfenced 1 1000
	drain
	restore "$url" "$scratch/second" -o "$s3"
	before=$(objects)
	rm -r "$mnt/shared"
	noise 1M >"$mnt/unsent"
	expect_error "taken over .* fenced" drain
	expect_warning "fenced"
	expect_error "Read-only file system" touch "$mnt/more"
	expect_error "fenced" unmount_store
	expect_equal "the bucket" "$(objects)" "$before"

	store=$scratch/second
	mount_existing
	for _ in 1 2 3 4 5 6; do add_files "later$RANDOM$RANDOM" 1 100000 && drain; done
	expect_model
	finish

	store=$first
	expect_refusal "fenced"
	rules drop=100
	expect_refusal "fenced" s3_timeout=1
	rules
	mount_existing ro
	expect "behind, when read-only" "$(counter backing.behind_ns) > 0"
	expect_error "sends nothing" drain
	expect_equal "what only the first holds" "$(wc -c <"$mnt/unsent")" 1048576
	unmount_store
}

# The restore must get in between the first machine's packs, and deletions.
case_taken_while_writing() {
	mount_new
	add_files shared 10 100000
	drain
	while noise 600K >"$mnt/busy" && drain; do :; done 2>/dev/null &
	sleep 1
	restore "$url" "$scratch/second" -o "$s3"
	wait $!
	kill_daemon
	store=$scratch/second
	mount_existing
	diff -r "$model/shared" "$mnt/shared"
	scrub
	finish
}

case_copies() {
	mount_new
	add_files early 4 100000
	unmount_store
	cp -a "$store" "$scratch/copy"
	mount_existing
	for _ in 1 2 3 4; do add_files "later$RANDOM$RANDOM" 1 300000 && drain; done
	unmount_store
	store=$scratch/copy expect_refusal "was copied from"
	store=$scratch/copy expect_refusal "another copy of this store" adopt
	expect_error "only the spool" restore "$store/spool" "$scratch/partial"

	delete_object "$(newest_pack)"
	expect_refusal "pack/0+[0-9]+ is missing.*salvage"
	mount_existing salvage
	unmount_store
	rm -r "$store/superblock" "$store/meta"/*
	mount_existing
	expect_model
	finish
	rm -r "$store"
	restore_and_mount
	expect_model
	finish
}

# The prefix is emptied under one store, and given to a younger one.
case_reused() {
	local name before
	mount_new
	for _ in 1 2 3 4 5 6; do date >"$mnt/date" && drain; done
	for name in $(object_names); do delete_object "$name"; done
	store=$scratch/younger mnt=$scratch/elsewhere mount_new
	mnt=$scratch/elsewhere unmount_store
	before=$(objects)
	date >"$mnt/date"
	expect_error "belongs to another store" drain
	kill_daemon
	expect_refusal "belongs to another store" salvage
	expect_equal "the bucket" "$(objects)" "$before"
}

run_bucket_case "$@"
