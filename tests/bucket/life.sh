#!/bin/bash
# life.sh CASE: what works on a directory works on a bucket.
# shellcheck source=tests/bucket/lib.sh
source "$(dirname "$0")/lib.sh"

case_restore() {
	mount_new "key_file=$key,compress=none"
	seq -f 'confidential %g' 50000 >"$model/confidential-name"
	cp "$model"/* "$mnt"
	add_files data 30 100000
	drain
	expect_equal "behind, after a drain" "$(counter backing.behind_ns)" 0
	expect "what stays in the spool" "$(counter bucket.spool_bytes) < 300000"
	expect_model
	expect "reads of the bucket" "$(counter bucket.gets) > 10"
	expect_match "the summary" "$(nvtier-stat "$mnt")" "^Backing +$url .encrypted"
	for name in $(object_names); do get_object "$name"; done >"$scratch/everything"
	expect "bytes in the bucket" "$(wc -c <"$scratch/everything") > 3000000"
	if grep -qaE "confidential|$s3_secret" "$scratch/everything"; then fail "the bucket shows a secret"; fi
	if grep -rqa "$s3_secret" "$store"; then fail "the store holds the credentials"; fi
	lose_machine

	expect_error "is encrypted; name its key" restore "$url" "$store" -o "$s3"
	echo wrong >"$scratch/wrong"
	expect_error "wrong is the wrong key" restore "$url" "$store" -o "$s3,key_file=$scratch/wrong"
	[[ ! -e $store ]] || fail "a refused restore made $store"
	: >"$scratch/requests"
	restore_and_mount "key_file=$key"
	expect_equal "segments that the restore read" "$(requests '^GET .*/data/')" 0
	expect_model
	add_files more 10 100000
	scrub
	finish

	rm -r "$store"
	restore_and_mount "key_file=$key"
	expect_model
	finish
}

case_kills() {
	mount_new supervise=yes
	rules delay=10
	for round in 1 2 3 4; do
		add_files "round$round" 20 100000
		remove_files "round$round" '*[05]'
		nvtier-ctl drain "$mnt" 2>/dev/null &
		sleep "0.$((round - 1))5"
		kill_supervised
		wait $! || true
		wait_until 30 is_served
	done
	nvtier-ctl restart "$mnt"
	expect_model
	finish
	rm -r "$store"
	restore_and_mount
	expect_model
	finish
}

case_cleaning() {
	mount_new
	add_files data 200 40000
	drain
	local full
	full=$(object_bytes data)
	remove_files data '*[1-7]'
	nvtier-ctl gc "$mnt"
	drain
	expect "bytes of segments after cleaning" "$(object_bytes data) < $full * 4 / 10"
	expect_model
	for _ in $(seq 40); do date >"$mnt/date" && drain; done
	expect "packs that are kept" "$(object_names pack | wc -l) < 12"
	rm "$mnt/date"
	nvtier-ctl snapshot "$mnt" "$scratch/snapshot"
	rm -r "${mnt:?}"/*
	drain
	expect_equal "segments of an empty store" "$(object_names data)" ""
	finish

	rules drop=100
	store=$scratch/snapshot
	mount_existing
	expect_model
	finish
}

case_capacity() {
	mount_new
	expect "the size that df shows" "$(df --output=size -B1T "$mnt" | tail -1) > 1000"
	fallocate -l 10T "$mnt/vast"
	rm "$mnt/vast"
	remount_store capacity=8M
	expect_error "No space left" dd if=/dev/urandom of="$mnt/filler" bs=64K count=200
	drain
	expect "bytes in the bucket" "$(object_bytes data) <= 8 << 20"
	rm "$mnt/filler"
	add_files data 40 100000
	expect_model
	finish
}

# More than one page of a listing, and more deletions than one round takes.
case_many() {
	mount_new segment_size=64K
	noise 72M >"$mnt/large"
	finish
	expect "pages after the first" "$(requests 'start-after=.*data') > 0"
	mount_existing
	rm "$mnt/large"
	drain
	expect_equal "segments of an empty store" "$(object_names data)" ""
	finish
}

# The history outgrows the packs.
case_metadata() {
	mount_new "key_file=$key"
	for round in 1 2 3; do
		add_files "small$round" 2000 2000
		drain
	done
	finish
	expect "blobs" "$(object_names meta | wc -l) > 0"
	expect "the bucket's copy of 12 MB" "$(object_bytes) < 30000000"
	rm -r "$store"
	restore_and_mount "key_file=$key"
	expect_model
	finish
}

case_requests() {
	mount_new segment_size=32M
	noise 40M >"$model/large"
	cp "$model/large" "$mnt"
	remount_store dram=0
	drain
	local before page
	before=$(requests)
	for page in 9000 17 4500 2000 7000; do
		cmp <(dd if="$mnt/large" bs=4K skip=$page count=1 iflag=direct status=none) \
			<(dd if="$model/large" bs=4K skip=$page count=1 status=none)
	done
	expect_equal "requests for five cold pages" $(($(requests) - before - $(counter bucket.hedges))) 5
	before=$(requests)
	dd if="$mnt/large" bs=128K iflag=direct status=none | cmp - "$model/large"
	expect "requests for a stream of 320 reads" "$(requests) - $before < 40"

	echo late >"$mnt/late"
	expect "behind, after a write" "$(counter backing.behind_ns) > 0"
	wait_until 30 is_caught_up
	sleep 2
	before=$(requests)
	for _ in 1 2 3 4 5 6 7; do df "$mnt" >/dev/null && sleep 1; done
	expect_equal "requests of an idle mount" "$(requests)" "$before"
	lose_machine
	restore_and_mount
	expect_equal "what was never drained" "$(<"$mnt/late")" late
	finish
}

# Pages that were written in no order: reads fetch them side by side, and a check by the segment.
case_scattered() {
	local page before
	mount_new segment_size=1M
	noise 2M >"$model/file"
	for page in $(seq 0 3 511) $(seq 1 3 511) $(seq 2 3 511); do
		dd if="$model/file" of="$mnt/file" bs=4K skip="$page" seek="$page" count=1 conv=notrunc status=none
		((page < 509)) || drain
	done
	remount_store
	drain
	rules error=5 cut=5
	expect_model
	rules
	expect "requests of the reads" "$(counter bucket.gets) > 400"
	before=$(requests)
	scrub
	expect "requests of a scrub" "$(requests) - $before < 50"
	finish
}

run_bucket_case "$@"
