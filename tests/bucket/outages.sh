#!/bin/bash
# outages.sh CASE: a bucket that is slow, away or unreliable.
# shellcheck source=tests/bucket/lib.sh
source "$(dirname "$0")/lib.sh"

case_unreliable() {
	mount_new "key_file=$key"
	rules error=10 drop=5 cut=10 lose=15
	for round in 1 2 3 4 5; do
		add_files "round$round" 6 100000
		drain
	done
	remove_files round2 '*'
	expect_model
	expect "retries" "$(counter bucket.retries) > 5"
	expect_equal "fenced by its own lost replies" "$(counter bucket.fenced)" 0
	rules stall=30
	expect_model
	expect "hedges" "$(counter bucket.hedges) > 0"
	rules error=10 cut=10 lose=30
	unmount_store
	rm -r "$store"
	restore_and_mount "key_file=$key"
	rules
	expect_model
	finish
}

case_away() {
	mount_new spool_size=2M,s3_timeout=1,dram=8M,policy=lru
	add_files cold 4 300000
	add_files hot 4 300000
	drain
	nvtier-ctl evict "$mnt/cold" >/dev/null
	nvtier-ctl warm "$mnt/hot" >/dev/null

	rules drop=100
	noise 3M >"$model/fits"
	dd if="$model/fits" of="$mnt/fits" bs=64K oflag=dsync status=none
	expect_error "cannot reach $endpoint" drain
	expect_warning "the bucket is .* behind"
	expect_error "Input/output error" cmp "$model/cold/0000" "$mnt/cold/0000"
	diff -r "$model/hot" "$mnt/hot"

	noise 16M >"$model/waits"
	dd if="$model/waits" of="$mnt/waits" bs=64K oflag=dsync status=none &
	local writer=$!
	wait_until 60 counter_is 'log.used_bytes > 3000000 and .bucket.spool_full == 1' true
	sleep 1
	! has_exited $writer || fail "the writer did not wait"
	expect "the spool" "$(du -sb "$store/spool" | cut -f1) < 7 << 20"
	expect_warning "which is full"
	cmp "$model/fits" "$mnt/fits"

	rules
	wait $writer
	wait_until 60 is_caught_up
	expect_no_warning "bucket|reach|damaged|missing"
	expect_model
	finish
}

case_away_at_the_ends() {
	mount_new s3_timeout=1
	add_files early 4 300000
	drain
	rules error=100
	expect_error "not complete" scrub
	add_files late 4 300000
	expect_error "not in the bucket" unmount_store
	expect_error "unavailable" fsck.nvtierfs -n "$store"
	mount_existing s3_timeout=1
	diff -r "$model/late" "$mnt/late"
	add_files later 4 300000
	rules
	wait_until 60 is_caught_up
	expect_no_warning "damaged|missing"
	lose_machine
	restore_and_mount
	expect_model
	finish
}

# A new daemon serves while what it has inherited waits, and knows how old that is.
case_killed_while_away() {
	local number writer behind
	mount_new spool_size=2M,dram=8M,policy=lru,supervise=yes
	add_files cold 80 20000
	add_files pad 1 600000
	drain
	nvtier-ctl evict "$mnt/cold" >/dev/null
	rules drop=100
	add_files hot 1 1000
	for number in $(seq -f %04g 0 79); do cmp "$model/cold/$number" "$mnt/cold/$number" || touch "$scratch/failed" & done
	noise 12M >"$model/waits"
	dd if="$model/waits" of="$mnt/waits" bs=64K oflag=dsync status=none &
	writer=$!
	wait_until 60 counter_is 'bucket.failing == 1 and .log.used_bytes > 3000000' true
	timeout 20 diff -r "$model/hot" "$mnt/hot"
	expect_error "waiting for the bucket" nvtier-ctl restart "$mnt"
	behind=$(counter backing.behind_ns)
	kill_supervised
	wait_until 20 is_served
	timeout 20 ls -l "$mnt/pad" >/dev/null
	expect "behind, after the restart" "$(counter backing.behind_ns) > $behind"

	rules
	wait $writer
	expect_model
	[[ ! -e $scratch/failed ]] || fail "a read that waited has failed"
	wait_until 60 is_caught_up
	wait_until 30 unmount_store 2>/dev/null
}

case_lost_while_deleting() {
	mount_new
	add_files data 20 100000
	drain
	rules undeletable=1
	rm -r "${mnt:?}/data" "${model:?}/data"
	expect_error "denies a DELETE" drain
	lose_machine
	rules
	restore_and_mount
	drain
	expect_equal "segments of an empty store" "$(object_names data)" ""
	finish
}

run_bucket_case "$@"
