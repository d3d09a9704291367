#!/bin/bash
# damage.sh CASE: damage in the bucket, and in the spool.
# shellcheck source=tests/bucket/lib.sh
source "$(dirname "$0")/lib.sh"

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
