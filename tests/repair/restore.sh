#!/bin/bash
# restore.sh CASE: nvtier-ctl restore makes a whole store from a backing alone.
# shellcheck source=tests/repair/lib.sh disable=SC2119
source "$(dirname "$0")/lib.sh"

need getfattr setfattr setfacl xz

# Mounts a store with one of everything, over several commits, and describes it in $expected.
populate() {
	backing=${1:-$scratch/backing} expected=$scratch/expected
	mount_store "$small,noatime,segment_size=256K,backing=$backing"
	add_files data 12 90000
	cd "$mnt"
	mkdir -p tree/empty gone
	seq 50000 >text
	echo short >tree/inline
	ln tree/inline linked
	ln -s tree/inline symlink
	mkfifo pipe
	echo far | dd of=sparse bs=1M seek=5 status=none
	setfattr -n user.kept -v yes text
	setfattr -n user.dropped -v yes text
	setfacl -m u:61:rw -m d:g:62:r tree
	if ((EUID == 0)); then
		mknod device c 1 7
		chown 63:64 sparse
	fi
	drain
	rm -r gone data/000[0-4]
	mv linked tree/moved
	setfattr -x user.dropped text
	noise 3000 | dd of=text bs=1000 seek=70 conv=notrunc status=none
	fallocate -p -o 9000 -l 20000 data/0007
	truncate -s 12345 data/0008
	chmod 2751 text
	touch -m -d @-86400.000000007 text
	touch -a -d @1234.5 sparse
	cd /
	nvtier-ctl gc "$mnt" >/dev/null
	drain
	describe >"$expected"
}

describe() {
	describe_tree
	find "$mnt" -printf '%P %A@\n' | sort
}

# expect_restored: $store has the expected tree, and goes on from there.
expect_restored() {
	check_store
	mount_existing
	describe | diff "$expected" -
	scrub
	noise 300K | tee "$shm/new" >"$mnt/new"
	expect_equal "names with the new inode number" "$(find "$mnt" -samefile "$mnt/new")" "$mnt/new"
	unmount_store
	mount_existing
	cmp "$shm/new" "$mnt/new"
	finish
}

case_unmounted() {
	populate
	unmount_store
	local old=$store before
	store=$scratch/restored
	restore "$backing" "$store"
	say "the old store is refused"
	before=$(fingerprint "$backing")
	store=$old expect_refusal "restored from it"
	expect_unchanged "$before" "$backing"
	expect_restored
	store=$old expect_refusal "restored from it"
}

case_killed() {
	populate
	# An open file with no name must not come back, whether or not a checkpoint takes its data.
	exec 3>"$mnt/orphan"
	rm "$mnt/orphan"
	drain
	describe >"$expected"
	noise 100K >&3
	kill_daemon
	exec 3>&-
	rm -r "$store"
	restore "$backing" "$store"
	expect_restored
}

# The log of the old store holds more than the backing does.
case_by_mistake() {
	populate
	add_files logged 3 5000
	sync "$mnt"/logged/*
	kill_daemon
	expect_match "the restore" "$(restore "$backing" "$scratch/restored")" "mount it instead"
	mount_existing adopt
	diff -r "$model/logged" "$mnt/logged"
	unmount_store
	store=$scratch/restored expect_refusal "belongs to the store"
	check_store
}

case_after_history_was_cut() {
	populate
	touch "$mnt/text"
	describe >"$expected"
	drain
	find "$backing" \( -name '*.changes' -o -name '*.base' \) -exec truncate -s 0 {} +
	drain
	kill_daemon
	rm -r "$store"
	restore "$backing" "$store"
	expect_restored
}

case_snapshot() {
	populate
	nvtier-ctl snapshot "$mnt" "$scratch/snapshot"
	rm -r "$mnt/data"
	nvtier-ctl gc "$mnt" >/dev/null
	describe >"$scratch/origin"
	unmount_store
	local origin=$store
	store=$scratch/restored
	restore "$scratch/snapshot/backing" "$store"
	expect_restored
	say "the origin, which shared its segments, is as it was"
	store=$origin expected=$scratch/origin
	expect_restored
}

case_in_place() {
	populate "$store/backing"
	unmount_store
	find "$store" -mindepth 1 -maxdepth 1 ! -name backing -exec rm -r {} +
	restore "$backing" "$store"
	mv "$store" "$scratch/moved"
	store=$scratch/moved
	expect_restored
}

case_nvm() {
	populate
	unmount_store
	store=$scratch/restored
	restore -o "nvm=$scratch/fast,nvm_size=12M" "$backing" "$store"
	mount_existing
	expect_equal "the NVM" "$(counter 'nvm.devices[0] | "\(.path) \(.size_bytes)"')" \
		"$scratch/fast $((12 << 20))"
	unmount_store
	[[ ! -e $store/nvm ]] || fail "the default NVM file was made too"
	expect_restored
}

# refuses PATTERN BACKING STORE
refuses() {
	local before
	before=$(fingerprint "$scratch")
	expect_status 1 "$1" restore "$2" "$3"
	expect_unchanged "$before" "$scratch"
}

case_refusals() {
	populate
	local new=$scratch/new
	refuses "in use" "$backing" "$new"
	unmount_store
	mkdir "$scratch/empty" "$scratch/occupied" "$scratch/v1"
	echo mine >"$scratch/occupied/file"
	tar -C "$scratch/v1" -xf "$tests_dir/fixture/v1.tar.xz"
	refuses "not a backing directory" "$scratch/empty" "$new"
	refuses "not a backing directory" "$scratch/missing" "$new"
	refuses "not a backing directory" "$store" "$new"
	refuses "is a store already" "$backing" "$store"
	refuses "holds other files" "$backing" "$scratch/occupied"
	refuses "format 1" "$scratch/v1/store/backing" "$new"
	expect_restored
}

run_case "$@"
