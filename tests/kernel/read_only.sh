#!/bin/bash
# read_only.sh MEDIUM [OPTIONS]: reading a read-only mount changes no access time and logs nothing,
# however it became read-only.
# shellcheck source=tests/kernel/lib.sh
source "$(dirname "$0")/lib.sh"
need_root
begin 60 "${1:-}"
options=nvm_size=16M,${2:-rw}
long_ago=1000000000
objects=(file direct-file directory link)
faults=()

# make_objects FOLDER: under relatime, the next access to each moves its access time.
make_objects() {
	mkdir -p "$mnt/$1/directory"
	noise 4K | tee "$mnt/$1/file" >"$mnt/$1/direct-file"
	ln -s file "$mnt/$1/link"
	touch --no-dereference -a -d "@$long_ago" "${objects[@]/#/$mnt/$1/}"
}

read_objects() {
	cat "$mnt/$1/file"
	dd if="$mnt/$1/direct-file" iflag=direct bs=4K status=none
	ls "$mnt/$1/directory"
	readlink "$mnt/$1/link"
} >/dev/null

accessed_objects() {
	local object accessed=()
	for object in "${objects[@]}"; do
		(($(stat --cached=never -c %X "$mnt/$1/$object") == long_ago)) || accessed+=("$object")
	done
	echo "${accessed[*]}"
}

records() { if [[ $medium == ext4 ]]; then echo 0; else counter log.records; fi; }

expect_no_change() {
	local before accessed
	before=$(records)
	read_objects "$1"
	accessed=$(accessed_objects "$1")
	[[ -z $accessed ]] || faults+=("$1: read-only, but accessed: $accessed.")
	[[ $(records) == "$before" ]] || faults+=("$1: read-only, but records were logged.")
}

expect_accesses() {
	local accessed
	read_objects "$1"
	accessed=$(accessed_objects "$1")
	[[ $accessed == "${objects[*]}" ]] || faults+=("$1: writable, but accessed only: $accessed.")
}

if [[ $medium == ext4 ]]; then
	make_disk 64M
	mnt=$disk
else
	mount_store "$options"
fi

for remount in change_mount change_mount_silently; do
	make_objects "$remount"
	"$remount" ro
	expect_no_change "$remount"
	"$remount" rw
	expect_accesses "$remount"
done

make_objects mounted-ro
if [[ $medium == ext4 ]]; then
	umount "$disk"
	mount -o loop,ro "$shm/disk.img" "$disk"
else
	remount_store "$options,ro"
fi
expect_no_change mounted-ro

((${#faults[@]} == 0)) || fail "${faults[*]}"
[[ $medium == ext4 ]] || finish
