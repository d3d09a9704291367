#!/bin/bash
# warnings.sh CASE: known damage stays in the warnings until it is mended, and no longer.
# shellcheck source=tests/repair/lib.sh disable=SC2119
source "$(dirname "$0")/lib.sh"

# Leaves an unmounted store, with nothing in its caches, and a copy of $segment.
prepare() {
	mount_store "$small,segment_size=256K"
	add_files data 8 100000
	drain
	nvtier-ctl evict "$mnt" >/dev/null
	unmount_store
	segment=$(largest "$store/backing" '*.seg')
	cp -a "$segment" "$scratch/good"
}

# expect_lasting PATTERN: with nothing read in between.
expect_lasting() {
	expect_warning "$1"
	remount_store
	expect_warning "$1"
	drain
	kill_daemon
	mount_existing
	expect_warning "$1"
	expect_match "the summary" "$(nvtier-stat "$mnt")" "^WARNING: .*$1"
}

# Sets $victims to the files that give EIO. All others must be right.
find_victims() {
	local file said
	victims=()
	for file in "$model"/data/*; do
		file=data/${file##*/}
		if said=$(cmp "$model/$file" "$mnt/$file" 2>&1); then continue; fi
		expect_match "reading $file" "$said" "Input/output error"
		victims+=("$file")
	done
	expect "files that give EIO" "${#victims[@]} > 0 && ${#victims[@]} <= $1"
}

expect_gone() {
	scrub
	expect_no_warning "damaged|missing|lost"
	remount_store
	expect_no_warning "damaged|missing|lost"
	expect_model
	finish
}

case_damaged() {
	prepare
	invert_bit "$segment" 50000
	mount_existing
	find_victims 1
	expect_lasting "Damaged segments: 1"
	expect_error "${victims[0]}" nvtier-ctl scrub "$mnt"
	expect_lasting "Damaged segments: 1"
	say "the file is written again"
	cp "$model/${victims[0]}" "$mnt/${victims[0]}"
	expect_gone
}

case_missing() {
	prepare
	rm "$segment"
	mount_existing
	expect_lasting "Missing segments: 1"
	find_victims 4
	expect_error "${victims[0]}" nvtier-ctl scrub "$mnt"
	unmount_store
	expect_error "${victims[0]}" fsck.nvtierfs -y "$store"
	mount_existing
	expect_warning "Missing segments: 1"
	unmount_store
	say "the segment is put back"
	cp -a "$scratch/good" "$segment"
	mount_existing
	expect_gone
}

run_case "$@"
