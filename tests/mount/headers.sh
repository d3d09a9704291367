#!/bin/bash
# headers.sh MEDIUM DIRECTORY LOG_SIZE: a tree of C headers several times the size of the log
# unpacks, compares equal after a remount, and is stored in under half its size.
# shellcheck source=tests/mount/lib.sh
source "$(dirname "$0")/lib.sh"
begin 280 "$1"
tree=$2
size=$(find "$tree" -type f -printf '%s\n' | awk '{ sum += $1 } END { printf "%.0f", sum }')
tar -C "$tree" -cf "$shm/headers.tar" .

mount_store "log_size=$3,nvm_size=64M"
expect "the tree is several logs" "$size > 3 * $(counter log.capacity_bytes)"
tar -C "$mnt" -xf "$shm/headers.tar"
remount_store rw
tar -C "$mnt" --compare -f "$shm/headers.tar"
diff <(cd "$tree" && find . | sort) <(cd "$mnt" && find . | sort)
stored=$(($(segment_bytes) + $(counter meta.stored_bytes)))
expect "segments and database take under half" "2 * $stored < $size"
finish
say "$size bytes of headers stored in $stored"
