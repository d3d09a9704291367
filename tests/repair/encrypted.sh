#!/bin/bash
# encrypted.sh CASE: with key_file=, the backing shows nothing, and takes nothing that was changed.
# shellcheck source=tests/repair/lib.sh
source "$(dirname "$0")/lib.sh"

# populate [OPTIONS]: nothing is compressed, so that whatever is not encrypted shows.
populate() {
	backing=$store/backing key=$scratch/key
	echo "correct horse" >"$key"
	mount_store "$small,compress=none,segment_size=256K${1:+,$1}"
	echo confidential >"$model/confidential-name"
	seq -f 'confidential %g' 20000 >"$model/text"
	cp "$model"/* "$mnt"
	drain
	add_files data 12 90000
	drain
}

# shown_in BACKING: how many kinds of its files hold the word, or anything but noise and padding.
shown_in() {
	local file
	for file in "$1"/0*; do
		if grep -q confidential "$file" || (($(gzip <"$file" | wc -c) + 4096 < $(wc -c <"$file"))); then
			echo "${file##*.}"
		fi
	done | sort -u | wc -l
}

expect_restorable() {
	local store=$scratch/restored$RANDOM
	restore "$1" "$store" -o "key_file=$key"
	mount_existing
	expect_model
	scrub
	finish
}

case_hidden() {
	populate
	expect_equal "encrypted, with no key" "$(counter 'backing.encrypted | tostring')" false
	finish
	expect_equal "kinds of file that show it with no key" "$(shown_in "$backing")" 3
	rm -r "$store" "${model:?}"/*

	populate "key_file=$key"
	expect_equal "encrypted" "$(counter backing.encrypted)" true
	expect_match "the summary" "$(nvtier-stat "$mnt")" '^Backing .*encrypted'
	nvtier-ctl snapshot "$mnt" "$scratch/linked"
	nvtier-ctl snapshot "$mnt" "$shm/copied"
	finish
	for each in "$backing" "$scratch/linked/backing" "$shm/copied/backing"; do
		expect_equal "kinds of file that show it in $each" "$(shown_in "$each")" 0
	done
	store=$shm/copied check_store
	expect_restorable "$shm/copied/backing"
	expect_restorable "$scratch/linked/backing"
	rm -r "$store/meta"
	mount_existing
	expect_model
	finish
}

case_keys() {
	populate "key_file=$scratch/key"
	finish
	local before
	before=$(fingerprint "$store")
	echo "wrong horse" >"$scratch/wrong"
	: >"$scratch/empty"
	mkfifo "$scratch/pipe"
	expect_refusal "$scratch/wrong is the wrong key" "key_file=$scratch/wrong"
	expect_refusal "is empty" "key_file=$scratch/empty"
	expect_refusal "not a regular file" "key_file=$scratch/pipe"
	expect_refusal "not a regular file" "key_file=$scratch"
	expect_refusal "would hide the key file" "key_file=$mnt/key"
	expect_status 8 "wrong key" fsck.nvtierfs -y -o "key_file=$scratch/wrong" "$store"
	expect_status 1 "is encrypted; name its key" restore "$backing" "$scratch/new"
	expect_status 1 "wrong key" restore "$backing" "$scratch/new" -o "key_file=$scratch/wrong"
	[[ ! -e $scratch/new ]] || fail "a refused restore made a store"
	mv "$key" "$scratch/moved"
	expect_refusal "cannot open the key file $key"
	expect_unchanged "$before" "$store"

	say "its new place is remembered, and a final newline is no part of it"
	printf "correct horse" >"$scratch/moved"
	(cd "$scratch" && timeout 60 fsck.nvtierfs -n -o key_file=moved "$store")
	cd "$scratch"
	mount_existing key_file=moved
	cd /
	unmount_store
	mount_existing
	expect_model
	finish

	say "a store that has none takes none"
	store=$scratch/plain
	mount_store "$small"
	finish
	expect_refusal "is not encrypted" "key_file=$scratch/moved"
	expect_status 1 "is not encrypted" restore "$store/backing" "$scratch/new" -o "key_file=$scratch/moved"
}

# expect_caught COUNT: of damaged segments. Then puts the true ones back.
expect_caught() {
	local said
	mount_existing
	nvtier-ctl evict "$mnt" >/dev/null
	said=$(diff -rq "$model" "$mnt" 2>&1) && fail "everything was read"
	[[ $said == *"Input/output error"* && $said != *differ* ]] || fail "diff said: $said"
	said=$(scrub 2>&1) && fail "scrub found nothing"
	expect_match "scrub" "$said" "/data/[0-9]+: .* cannot be read"
	expect_equal "damaged segments" "$(counter backing.damaged_segments)" "$1"
	unmount_store
	cp "$scratch"/true/*.seg "$backing"
	mount_existing
	expect_model
	unmount_store
}

case_tampered() {
	populate "key_file=$scratch/key"
	finish
	cp -r "$backing" "$scratch/true"
	say "a bit of a nonce, which no checksum covers"
	invert_bit "$backing/0000000003.seg" $((5 * 4136))
	expect_caught 1
	say "two pages change places"
	dd if="$scratch/true/0000000003.seg" of="$backing/0000000003.seg" bs=4136 skip=5 seek=6 count=1 \
		conv=notrunc status=none
	expect_caught 1
	say "two segments change places"
	cp "$scratch/true/0000000003.seg" "$backing/0000000004.seg"
	cp "$scratch/true/0000000004.seg" "$backing/0000000003.seg"
	expect_caught 2
}

case_label() {
	populate "key_file=$scratch/key"
	finish
	forge_label "$backing" "$model/confidential-name"
	expect_refusal "label was changed by somebody without the key"
	expect_status 1 "label was changed" restore "$backing" "$scratch/new" -o "key_file=$key"
	rm "$backing/label"
	expect_status 1 "label is missing or damaged" restore "$backing" "$scratch/new" -o "key_file=$key"
	say "the store writes another; and it has a spare superblock"
	mount_existing
	unmount_store
	rm "$store/superblock"
	cp "$backing/label" "$scratch/label"
	forge_label "$backing"
	expect_refusal "is encrypted, but .*label says otherwise"
	cp "$scratch/label" "$backing/label"
	expect_refusal "name its key"
	mount_existing "key_file=$key"
	expect_model
	finish
	expect_restorable "$backing"
}

case_restarts() {
	populate "key_file=$scratch/key,supervise=yes"
	kill_supervised
	wait_until 30 is_served
	mv "$key" "$scratch/moved"
	expect_status 1 "cannot open the key file" nvtier-ctl restart "$mnt"
	expect_equal "restarts" "$(counter restarts)" 1
	expect_model
	unmount_store

	say "a read-only store cannot remember where things are now"
	mv "$backing" "$scratch/backing"
	mount_existing "ro,supervise=yes,key_file=$scratch/moved,backing=$scratch/backing"
	nvtier-ctl restart "$mnt"
	expect_model
	unmount_store
}

run_case "$@"
