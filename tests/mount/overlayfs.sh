#!/bin/bash
# overlayfs.sh MEDIUM: overlayfs takes the mount as its upper layer.
# shellcheck source=tests/mount/lib.sh
source "$(dirname "$0")/lib.sh"
need_root
begin 60 "$1"
lower=$scratch/lower merged=$scratch/merged
mount_store "$tiny"
mkdir -p "$lower"/{replaced,moved} "$merged" "$mnt"/{upper,work}
for name in changed removed renamed replaced/file moved/file; do echo old >"$lower/$name"; done

mount_overlay() {
	mount -t overlay overlay "$merged" \
		-o "lowerdir=$lower,upperdir=$mnt/upper,workdir=$mnt/work,redirect_dir=on"
}
mount_overlay || {
	grep -qw overlay /proc/filesystems || skip "the kernel has no overlayfs"
	fail "overlayfs refused the mount"
}
echo new >>"$merged/changed"
rm -r "$merged/removed" "$merged/replaced"
mkdir "$merged/replaced"
mv "$merged/renamed" "$merged/name"
mv "$merged/moved" "$merged/place"
umount "$merged"

remount_store "$tiny"
mount_overlay
expect_equal "the merged tree" "$(find "$merged" -mindepth 1 -printf '%P\n' | sort | xargs)" \
	"changed name place place/file replaced"
expect_equal "the copied-up file" "$(xargs <"$merged/changed")" "old new"
umount "$merged"
finish
