#!/bin/bash
# A mount that cannot be made is refused by name, with nothing touched.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
begin 120
cd "$scratch"
mkdir empty foreign other-mnt mnt/inner
echo precious >foreign/letter
noise 2M >data.img
: >plain

store=$scratch/other mount_store "$small,nvm=$scratch/other.nvm,backing=$scratch/other.backing"
unmount_store
mount_store "$small"
unmount_store

# refused STATUS PATTERN ARGUMENTS...: and by a dry run too.
refused() {
	local before
	before=$(fingerprint "$scratch")
	expect_status "$1" "$2" mount.nvtierfs -f "${@:3}"
	expect_status "$1" "$2" mount.nvtierfs "${@:3}"
	diff <(echo "$before") <(fingerprint "$scratch") || fail "touched something: ${*:3}"
	! is_mounted || fail "mounted all the same: ${*:3}"
}

refused 1 "unknown option 'drma'" new mnt -o create,drma=1G
refused 1 "dram=lots: expected a size" new mnt -o create,dram=lots
refused 1 "policy=fifo: expected one of" new mnt -o create,policy=fifo
refused 32 "log_size .* nvm_size" new mnt -o create,nvm_size=8M,log_size=16M
refused 32 "new: it is missing.*create" new mnt
refused 32 "empty: it is empty.*create" empty mnt
refused 32 "empty: it is empty" empty mnt -o nofail
refused 32 "foreign holds other files, such as 'letter'" foreign mnt -o create
refused 32 "plain" plain mnt -o create
refused 32 "read-only" new mnt -o create,ro
refused 32 "data.img holds other data" new mnt -o "create,$small,nvm=data.img"
refused 32 "data.img holds other data" store mnt -o nvm=data.img
refused 32 "other.nvm belongs to another store" new mnt -o "create,$small,nvm=other.nvm"
refused 32 "foreign holds other files" new mnt -o "create,$small,backing=foreign"
refused 32 "other.backing belongs to another store" new mnt -o "create,$small,backing=other.backing"
refused 32 "nowhere does not exist; make it" new nowhere -o create
refused 32 "plain is not a directory" new plain -o create
refused 32 "would hide the store" mnt/inner mnt -o create
refused 32 "would hide the store" mnt mnt -o create
refused 32 "would hide the NVM" new mnt -o create,nvm=mnt/log
refused 32 "would hide the backing" new mnt -o create,backing=mnt/segments
refused 32 "inside the store" store store/meta
refused 32 'new\\x0aline' $'new\nline' mnt
refused 0 "nofail" new mnt -o nofail

say "a dry run of a good mount"
before=$(fingerprint "$scratch")
expect_match "-fv" "$(mount.nvtierfs -fnv new mnt -o create)" "would be mounted"
mount.nvtierfs -sf store mnt -o novel=1
expect_equal "the files after dry runs" "$(fingerprint "$scratch")" "$before"
! is_mounted || fail "a dry run mounted"

say "a second mount"
mount_store
expect_equal "a new root" "$(ls -A "$mnt")" ""
drain
before=$(fingerprint "$store")
ln -s store alias
expect_status 32 "already mounted on $mnt" mount.nvtierfs store other-mnt
expect_status 32 "already mounted on $mnt" mount.nvtierfs alias/ mnt -o create,ro
expect_status 8 "already mounted on $mnt" fsck.nvtierfs -y store
expect_equal "the live store" "$(fingerprint "$store")" "$before"
finish
