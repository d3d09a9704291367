#!/bin/bash
# backing.sh CASE: a backing that disagrees with its store is refused, kept or mended.
# shellcheck source=tests/repair/lib.sh
source "$(dirname "$0")/lib.sh"

# Leaves an unmounted store, and copies of it and of its backing from one mount earlier.
two_sessions() {
	backing=$scratch/backing
	mount_store "$small,segment_size=256K,backing=$backing"
	add_files first 4 150000
	unmount_store
	cp -a "$store" "$scratch/early-store"
	cp -a "$backing" "$scratch/early-backing"
	mount_existing
	add_files second 4 150000
	unmount_store
}

# No option makes the wrong backing right.
expect_backing_refused() {
	local before option
	before=$(fingerprint "$store" "$backing")
	for option in "" ro create adopt discard_log; do
		expect_refusal "$backing $1" "$option"
	done
	expect_error "$backing $1" fsck.nvtierfs -y "$store"
	expect_unchanged "$before" "$store" "$backing"
}

expect_whole() {
	mount_existing "$@"
	nvtier-ctl gc "$mnt" >/dev/null
	nvtier-ctl evict "$mnt" >/dev/null
	expect_model
	scrub
	finish
}

case_older() {
	two_sessions
	cp -a "$backing" "$scratch/right"
	replace "$backing" "$scratch/early-backing"
	expect_backing_refused "is behind"
	replace "$backing" "$scratch/right"
	expect_whole
}

case_diverged() {
	two_sessions
	cp -a "$store" "$scratch/late-store"
	cp -a "$backing" "$scratch/right"
	replace "$store" "$scratch/early-store"
	replace "$backing" "$scratch/early-backing"
	# More commits than the store has seen, so that numbers alone would let it roll forward.
	mount_existing
	for i in {1..8}; do
		noise 200K >"$mnt/other$i"
		drain
	done
	unmount_store
	replace "$store" "$scratch/late-store"
	expect_backing_refused "has diverged"
	replace "$backing" "$scratch/right"
	expect_whole
}

case_discard_log() {
	two_sessions
	replace "$store" "$scratch/early-store"
	rm "$store/nvm"
	expect_whole discard_log
}

case_adopt() {
	two_sessions
	store=$scratch/early-store
	expect_refusal adopt
	expect_whole adopt
}

# No metadata anywhere names the later segments, yet they hold the only copy of some files.
case_unproven() {
	two_sessions
	local option
	cksum "$backing"/*.seg | cut -d' ' -f1,2 | sort >"$scratch/segments"
	cp -n "$backing"/*.seg "$scratch/early-backing"
	for option in adopt discard_log salvage; do
		say "with $option"
		replace "$store" "$scratch/early-store"
		replace "$backing" "$scratch/early-backing"
		if [[ $option == adopt ]]; then
			expect_refusal "$backing holds segments that are newer" adopt
		else
			mount_existing "$option"
			expect_warning "set aside"
			noise 1M >"$mnt/more"
			drain
			unmount_store
			mount_existing
			expect_warning "set aside"
			diff -r "$model/first" "$mnt/first"
			unmount_store
		fi
		find "$backing" -type f -exec cksum {} + | cut -d' ' -f1,2 | sort >"$scratch/left"
		expect_equal "segments destroyed" "$(comm -23 "$scratch/segments" "$scratch/left")" ""
	done
}

commit_until_rebased() {
	noise 100 | tee "$model/busy" >"$mnt/busy"
	drain
	[[ ! -e $backing/0000000001.base ]]
}

# Leaves it mounted and drained, with files in its base and others in the changes after that.
base_and_changes() {
	backing=$scratch/backing
	mount_store "$small,segment_size=64K,backing=$backing"
	add_files first 4 50000
	# The first base is of an empty store, and the changes can do without it.
	wait_until 30 commit_until_rebased
	add_files second 4 50000
	drain
}

# ruin PATTERN: every page of the newest such file, so that its parity cannot help.
ruin() {
	local file at
	file=$(newest "$backing" "$1")
	for ((at = 60; at < $(stat -c %s "$file"); at += 4096)); do invert_bit "$file" "$at"; done
}

# expect_mended PATTERN: under a running daemon, since a mount would mend it before scrub could.
expect_mended() {
	base_and_changes
	ruin "$1"
	expect_status 1 "is repaired" nvtier-ctl scrub "$mnt"
	scrub
	expect_no_warning "damaged"
	expect_model
	kill_daemon
	rm -r "$store"
	restore "$backing" "$store"
	expect_whole
}

case_base() { expect_mended '*.base'; }

case_changes() { expect_mended '*.changes'; }

# expect_no_success PATTERN: whoever is told that all went well may throw the old store away.
expect_no_success() {
	base_and_changes
	unmount_store
	ruin "$1"
	expect_error "metadata" restore "$backing" "$scratch/restored"
}

case_restore_bad_base() { expect_no_success '*.base'; }

case_restore_bad_changes() { expect_no_success '*.changes'; }

# After a kill such changes look like a torn commit. The frames that they named are no less there.
case_restore_bad_tail() {
	base_and_changes
	kill_daemon
	ruin '*.changes'
	local said
	said=$(restore "$backing" "$scratch/restored" 2>&1) || true
	expect_match "what restore said" "$said" "damaged|set aside|cannot be read"
}

run_case "$@"
