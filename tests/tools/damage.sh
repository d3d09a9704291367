#!/bin/bash
# fsck.nvtierfs and nvtier-ctl scrub name what is damaged, with the right exit codes.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
begin 60
options=$small,nvm=$scratch/log.nvm
mount_store "$options"
noise 256K >"$mnt/"$'bad\nname'
drain
echo good >"$mnt/good"
nvtier-ctl evict "$mnt" >/dev/null
unmount_store
expect_match "a clean store" "$(fsck.nvtierfs "$store")" ": clean, 3 inodes"
expect_status 8 "no store" fsck.nvtierfs -y -o create "$scratch/missing"
[[ ! -e $scratch/missing ]] || fail "fsck made a store"

segment=$(find "$store/backing" -type f -size +200k)
printf 'rot-rot-rot' | dd of="$segment" bs=1 seek=100000 conv=notrunc status=none

# reports STATUS PATTERN COMMAND...: it exits so, and its standard output matches.
reports() {
	local status=0 said
	said=$("${@:3}" 2>/dev/null) || status=$?
	expect_equal "exit status of ${*:3} ($said)" "$status" "$1"
	expect_match "${*:3}" "$said" "$2"
}
named='^/bad\\x0aname: '
mount_store "$options"
reports 1 "$named" nvtier-ctl scrub "$mnt"
reports 1 '"path":"/bad\\nname"' nvtier-ctl --json scrub "$mnt"
expect_error "Input/output" sha256sum "$mnt/bad"*
expect_match "the summary" "$(nvtier-stat "$mnt")" "^WARNING: data is damaged"
unmount_store

before=$(fingerprint "$scratch")
reports 4 "$named" fsck.nvtierfs -n "$store"
reports 4 "$named" fsck.nvtierfs "$store"
reports 0 "ready to mount" fsck.nvtierfs -a -C0 "$store"
reports 4 "$named" fsck.nvtierfs -pf "$store"
expect_equal "the store after those checks" "$(fingerprint "$scratch")" "$before"
reports 4 "$named" fsck.nvtierfs -y "$store"
mount_store "$options"
rm "$mnt/bad"*
finish

say "a lost log"
mount_store "$options"
echo lost >"$mnt/lost"
kill_daemon
rm "$scratch/log.nvm"
expect_error discard_log fsck.nvtierfs -y "$store"
expect_error discard_log fsck.nvtierfs -p "$store"
fsck.nvtierfs -y -o discard_log "$store" >/dev/null || (($? == 1))
mount_store "$options"
expect_equal "the checkpointed file" "$(<"$mnt/good")" good
finish
