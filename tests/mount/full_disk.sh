#!/bin/bash
# full_disk.sh MEDIUM disk|backing|capacity|neighbour: running out of space gives ENOSPC and loses
# nothing; reading, mounting and deleting go on, and so does writing once there is room. What fills:
# the store's disk, a separate backing disk, capacity=, or the store's disk by another program.
# shellcheck source=tests/mount/rigs.sh
source "$(dirname "$0")/rigs.sh"
begin 90 "$1"
limit=$2 options=log_size=4M,nvm_size=8M,segment_size=1M
case $limit in
disk | neighbour) put_store_on_disk 64M ;;
backing) make_disk 48M && options+=,backing=$disk/segments ;;
capacity) options+=,capacity=24M ;;
*) fail "unknown limit '$limit'" ;;
esac
noise 80M >"$shm/data"
mount_store "$options"
[[ $limit != capacity ]] || expect_equal "df's size" "$(df --output=size -BM "$mnt" | xargs)" \
	"1M-blocks 24M"
head -c 4M "$shm/data" >"$mnt/ballast"

# fill: writes until refused, and sets $accepted to the bytes that write() acknowledged.
fill() {
	dd if="$shm/data" of="$mnt/filler" bs=64K 2>"$shm/dd" && fail "80 MiB fitted"
	grep -q 'No space left on device' "$shm/dd" || fail "dd: $(<"$shm/dd")"
	accepted=$(awk '/ copied,/ { print $1 }' "$shm/dd")
}
check_filler() {
	expect_equal "the filler's size" "$(stat -c %s "$mnt/filler")" "$accepted"
	dd if="$mnt/filler" iflag=direct bs=1M status=none | cmp -n "$accepted" - "$shm/data"
}
can_write() { dd if="$shm/data" of="$mnt/again" bs=64K count=16 conv=fsync 2>/dev/null; }

if [[ $limit == neighbour ]]; then
	drain
	expect_error 'No space' dd if=/dev/zero of="$disk/neighbour" bs=64K
fi
fill
[[ $limit == neighbour ]] || expect "most of the space was usable" "$accepted > 16 * 2**20"
sync "$mnt/filler"
check_filler

kill_daemon
mount_store "$options"
check_filler
expect_error 'No space' dd if="$shm/data" of="$mnt/filler" bs=64K seek=2048 conv=notrunc
rm "$mnt/ballast"
[[ $limit != neighbour ]] || rm "$disk/neighbour"
wait_until 20 can_write
remount_store "$options"
cmp -n "$accepted" "$shm/data" "$mnt/filler"
cmp <(head -c 1M "$shm/data") "$mnt/again"

# A second time, to see that nothing leaked.
first=$accepted
rm "$mnt/again" "$mnt/filler"
fill
expect "the space came back" "$accepted >= $first"
remount_store "$options"
check_filler
finish
