#!/bin/bash
# backlog.sh MEDIUM: a backlog does not delay mounting, nor do newer writes hold back an old one.
# shellcheck source=tests/mount/rigs.sh
source "$(dirname "$0")/rigs.sh"
begin 90 "$1"
noise 3M >"$shm/data"
mount_remote --write-rate=2M
options=backing=$remote/segments,log_size=32M,nvm_size=40M

mount_store "$options"
cp "$shm/data" "$mnt/old"
kill_daemon
mount_store "$options"
expect "the mount serves before its backlog is written" "$(counter log.used_bytes) >= 3 * 2**20"
cmp "$shm/data" "$mnt/old"

# Each call is a newer write, and they never come near filling the log.
old_is_checkpointed() {
	date +%N >"$mnt/new"
	(($(counter backing.logical_bytes) >= 3 * 2 ** 20))
}
wait_until 30 old_is_checkpointed

noise 28M >"$mnt/flood"
expect "a writer that outruns the backing is paced" "$(counter log.pauses) > 0"
rm "$mnt/flood"
finish
