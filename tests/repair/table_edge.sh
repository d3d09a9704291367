#!/bin/bash
# A file's map runs from one table into the next, whose first block is bad.
# shellcheck source=tests/repair/lib.sh disable=SC2119
source "$(dirname "$0")/lib.sh"

need setfattr
begin 120
count=8000

# A table ends at 32 MiB. The attributes of an earlier inode take up nearly all of the first.
mount_store nvm_size=64M,log_size=60M
touch "$mnt/filler"
{
	echo "# file: $mnt/filler"
	noise $((558 * 60000)) | base64 -w 80000 | awk '{ print "user." NR "=0s" $0 }'
} | setfattr --restore=-
stamps write "$mnt/sparse" "$count"
unmount_store

is_cut_in_two() {
	mapfile -t tables < <(find "$store/meta" -name '*.sst' | sort)
	((${#tables[@]} == 2 && $(stat -c %s "${tables[0]}") >= 32 << 20))
}
for ((mounts = 0; mounts < 20; mounts++)); do
	if is_cut_in_two; then break; fi
	mount_existing
	unmount_store
done
is_cut_in_two || fail "the database has not settled into two tables: $(ls -l "$store/meta")"
invert_bit "${tables[1]}" 40
cp -a "$store/meta" "$scratch/damaged"

mount_existing
expect_equal "damage met before the file is read" "$(counter 'meta | .damaged + .rebuilds')" 0
# The read that meets the damage may fail, and starts the rebuilding.
if ! said=$(stamps check "$mnt/sparse" "$count" 2>&1); then
	expect_match "the first reading" "$said" "Input/output error"
fi
wait_until 60 is_rebuilt
stamps check "$mnt/sparse" "$count"
expect_status 1 "is repaired" scrub
scrub
finish

say "fsck meets it first"
replace "$store/meta" "$scratch/damaged"
fsck_repairs
mount_existing
stamps check "$mnt/sparse" "$count"
finish
