#!/bin/bash
# trouble.sh CASE: a bucket that is slow, away, unreliable, damaged or taken over.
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

case_tampered() {
	local segments pack
	mount_new "key_file=$key"
	add_files data 10 100000
	drain
	mapfile -t segments < <(object_names data)
	spoil "${segments[0]}" 50000
	expect_error "Input/output error" diff -r "$model" "$mnt"
	expect_error "data/0000: .* from $url/${segments[0]}" scrub
	get_object "${segments[1]}" >"$scratch/other"
	put_object "${segments[0]}" "$scratch/other"
	expect_error "Input/output error" cmp "$model/data/0001" "$mnt/data/0001"
	expect_error "from $url/${segments[0]}" scrub
	put_object "${segments[0]}" "$scratch/true"
	scrub
	echo last | tee "$model/last" >"$mnt/last"
	drain

	pack=$(newest_pack)
	local with_key=("$url" "$scratch/second" -o "$s3,key_file=$key")
	spoil "$pack" 100
	expect_error "$pack is damaged" restore "${with_key[@]}"
	get_object pack/00000000000000000001 >"$scratch/other"
	put_object "$pack" "$scratch/other"
	expect_error "$pack was swapped" restore "${with_key[@]}"
	forge_manifest <"$scratch/true" >"$scratch/other"
	put_object "$pack" "$scratch/other"
	expect_error "$pack was written or changed without the key" restore "${with_key[@]}"
	put_object "$pack" "$scratch/true"
	spoil "$pack" $(($(wc -c <"$scratch/true") - 5000))
	expect_error "$pack was changed" restore "${with_key[@]}"

	# None of those has fenced the store, which sends its metadata again.
	expect_match "the scrub" "$(nvtier-ctl scrub "$mnt" || true)" "$pack was changed.*repaired"
	lose_machine
	restore_and_mount "key_file=$key"
	expect_model
	unmount_store
	delete_object "${segments[0]}"
	rm -r "$store"
	expect_error "1 segments are missing" restore "$url" "$store" -o "$s3,key_file=$key"
}

case_bad_sector() {
	mount_new
	unmount_store
	LD_PRELOAD=$(dirname "$(command -v mount.nvtierfs)")/unreadable.so UNREADABLE_FILE=$scratch/bad \
		UNREADABLE_OFFSET=8192 mount_existing
	ln -s "$store/spool/0000000001.seg" "$scratch/bad"
	add_files data 10 100000
	expect_error "part of .*0000000001.seg cannot be read" drain
	rm "$scratch/bad"
	drain
	lose_machine
	restore_and_mount
	expect_model
	finish
}

# The bucket has the only good copy of the segment that was growing.
case_spoilt_spool() {
	local harm segment
	mount_new "segment_size=8M${1-}"
	for harm in remove flip flip_end shorten; do
		add_files $harm 3 100000
		drain
		add_files $harm-more 1 10000
		drain
		kill_daemon
		segment=$(newest "$store/spool" '*.seg')
		case $harm in
		remove) rm "$segment" ;;
		flip) invert_bit "$segment" 50000 ;;
		flip_end) invert_bit "$segment" $(($(wc -c <"$segment") - 4090)) ;;
		shorten) truncate -s 100K "$segment" ;;
		esac
		mount_existing
		drain
	done

	unmount_store

	rules drop=100
	mount_existing s3_timeout=1
	add_files unsent 200 100
	expect_error "cannot reach" drain
	kill_daemon
	dd if=/dev/zero of="$(newest "$store/spool" '*.base')" bs=4K count=3 conv=notrunc status=none
	rules
	mount_existing
	drain
	lose_machine
	restore_and_mount "noatime${1-}"
	expect_model
	finish
}

case_spoilt_encrypted_spool() { case_spoilt_spool ",key_file=$key"; }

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

# The bucket must not get the deletion of the old file without the new one.
case_full_disk() {
	LD_PRELOAD=$(dirname "$(command -v mount.nvtierfs)")/no_room.so NO_ROOM=$scratch/full mount_new
	add_files data 1 300000
	drain
	touch "$scratch/full"
	noise 300K >"$mnt/data/new"
	mv "$mnt/data/new" "$mnt/data/0000"
	expect_error "No space" drain
	sleep 3
	lose_machine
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
	(
		store=$scratch/younger mnt=$scratch/elsewhere
		mount_new
		unmount_store
	)
	before=$(objects)
	date >"$mnt/date"
	expect_error "belongs to another store" drain
	kill_daemon
	expect_refusal "belongs to another store" salvage
	expect_equal "the bucket" "$(objects)" "$before"
}

case_better_copy() {
	local before
	mount_new
	add_files early 4 100000
	remount_store
	add_files late 4 100000
	unmount_store
	rm -r "$store/meta" "$(newest "$store/spool" '*.changes')"
	before=$(objects)
	expect_error "nvtier-ctl restore makes a new store" fsck.nvtierfs -y -o salvage "$store"
	expect_equal "the bucket" "$(objects)" "$before"
	rm -r "$store"
	restore_and_mount
	expect_model
	finish
}

run_bucket_case "$@"
