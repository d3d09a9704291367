#!/bin/bash
# Stores are private, strangers may only look, and the control channel outlasts rude clients.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
begin 60
prepare_nobody
umask 000
mount_store "$small,nvm=$scratch/log.nvm,backing=$scratch/backing"
noise 100K >"$mnt/secret"
chmod 600 "$mnt/secret"
echo hello >"$mnt/public"
nvtier-ctl snapshot "$mnt" "$scratch/snapshot"
expect_equal "files open to others" \
	"$(find "$store" "$scratch"/{log.nvm,backing,snapshot} -perm /077)" ""

expect_equal "a stranger's read" "$(as_nobody cat "$mnt/public")" hello
expect_error "Permission denied" as_nobody cat "$mnt/secret"
expect_equal "a stranger's stat" "$(as_nobody nvtier-stat --json "$mnt" | jq .pid)" "$daemon"
mkdir "$scratch/open"
while read -ra request; do
	expect_status 1 "only root and the mount's owner" \
		as_nobody nvtier-ctl "${request[0]}" "$mnt" "${request[@]:1}"
done <<-REQUESTS
	drain
	umount
	gc
	scrub
	where
	warm
	pin
	unpin
	evict
	set dram=0
	snapshot $scratch/open/snapshot
	trace $scratch/open/trace 1
REQUESTS
expect_equal "what the stranger made" "$(ls -A "$scratch/open")" ""
expect_equal "the cache" "$(counter dram.capacity_bytes)" 4194304
expect_status 32 "may not write to the mount point" as_nobody mount.nvtierfs "$scratch/open/store" "$mnt" -o create

channel_test "$mnt"
finish
