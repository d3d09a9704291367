#!/bin/bash
# setup.sh CASE: a slip in the set-up gets a clear word, and leaves no stray file.
# shellcheck source=tests/repair/lib.sh disable=SC2119
source "$(dirname "$0")/lib.sh"

case_colons() {
	mkdir -p "$scratch/work/by-path"
	cd "$scratch/work"
	local before name=$PWD/by-path/pci-0000:3b:00.0-nvme-2
	before=$(fingerprint "$scratch")
	expect_refusal "':' separates devices" "create,$small,nvm=$name"
	expect_refusal "':' separates devices" "create,$small,nvm=\"$name\""
	expect_unchanged "$before" "$scratch"
}

expect_called_unsafe() {
	expect_warning "NOT SAFE"
	local summary
	summary=$(nvtier-stat "$mnt")
	[[ $summary != *"survives power loss"* ]] || fail "called safe: $summary"
}

case_tmpfs() {
	[[ $(stat -fc %T "$shm") == tmpfs ]] || skip "/dev/shm is not a tmpfs"
	mount_store "$small,nvm=$shm/log,nvm_media=emulate"
	expect_called_unsafe
	unmount_store
	say "the option is forgotten"
	mount_existing 2>"$scratch/said"
	expect_match "what the mount said" "$(<"$scratch/said")" "power loss"
	expect_called_unsafe
	finish
}

case_absent_disk() {
	make_disk 32M
	mount_store "$small,nvm=$disk/log"
	add_files kept 2 50000
	unmount_store
	wait_until 30 umount --quiet "$disk"
	local before
	before=$(fingerprint "$disk" "$store")
	expect_refusal "$disk/log.*not mounted"
	expect_refusal "$disk/log.*not mounted" create
	expect_unchanged "$before" "$disk" "$store"
	mount -o loop "$shm/disk.img" "$disk"
	mount_existing
	expect_model
	finish
}

case_forced_pmem() {
	if findmnt -no OPTIONS -T "$scratch" | grep -q dax; then skip "$scratch is on DAX"; fi
	export PMEM_IS_PMEM_FORCE=1
	mount_store "$small"
	expect_equal "the medium" "$(counter nvm.media)" file
	expect_equal "the durability" "$(counter durability)" fsync
	finish
	store=$scratch/volatile
	mount_store "$small,nvm=$shm/log"
	expect_equal "the medium in memory" "$(counter nvm.media)" file
	expect_called_unsafe
	finish
}

run_case "$@"
