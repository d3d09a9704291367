#!/bin/bash
# A plain copy of a store never writes to the original's NVM or backing directory.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
begin 60
cd "$scratch"
noise 300K >"$shm/data"

# original NAME OPTIONS: makes a store and a copy of it, and leaves $store naming the copy.
original() {
	mkdir "$1"
	store=$scratch/$1/store
	mount_store "$small$2"
	cp "$shm/data" "$mnt"
	unmount_store
	cp -a "$store" "$1-copy"
	store=$scratch/$1-copy
	untouched=$(fingerprint "$1")
}

# use_copy NAME [OPTIONS]
use_copy() {
	mount_store "${2-}"
	cmp "$shm/data" "$mnt/data"
	noise 300K >"$mnt/data"
	finish
	expect_equal "the original" "$(fingerprint "$1")" "$untouched"
}

original whole ""
use_copy whole

original nvm ",nvm=$scratch/nvm/log"
expect_status 32 "copied from.*nvm=" mount.nvtierfs "$store" "$mnt"
fsck.nvtierfs -y "$store" &>/dev/null || true
use_copy nvm "nvm=$scratch/own-log"

original backing ",backing=$scratch/backing/segments"
expect_status 32 "copied from.*adopt" mount.nvtierfs "$store" "$mnt"
fsck.nvtierfs -y "$store" &>/dev/null || true
cp -a backing/segments own-segments
use_copy backing "backing=$scratch/own-segments,adopt"

say "a store that is renamed keeps both"
original moved ",nvm=$scratch/moved/log,backing=$scratch/moved/segments"
mv moved/store renamed
store=$scratch/renamed
mount_store
cmp "$shm/data" "$mnt/data"
finish
