#!/bin/bash
# overlayfs.sh MEDIUM: overlayfs takes the mount as its upper layer.
# shellcheck source=tests/mount/lib.sh
source "$(dirname "$0")/lib.sh"
need_root
need setfattr getfattr setpriv
begin 60 "$1"
lower=$scratch/lower merged=$scratch/merged
mount_store "$tiny"
mkdir -p "$lower"/{replaced,moved} "$merged" "$mnt"/{upper,work}
for name in changed removed renamed replaced/file moved/file; do echo old >"$lower/$name"; done

# A copy-up changes the owner last, and lists attributes as whoever mounted the overlay.
install -m 6755 /dev/null "$lower/set-id"
echo old >"$lower/trusted"
setfattr -n trusted.tag -v old "$lower/trusted"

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
touch "$merged/set-id"
umount "$merged"

remount_store "$tiny"
mount_overlay
expect_equal "the merged tree" "$(find "$merged" -mindepth 1 -printf '%P\n' | sort | xargs)" \
	"changed name place place/file replaced set-id trusted"
expect_equal "the copied-up file" "$(xargs <"$merged/changed")" "old new"
expect_equal "the copied-up mode" "$(stat -c %a "$mnt/upper/set-id")" 6755
umount "$merged"

mkdir "$mnt"/{lower,upper2}
cp -a "$lower/trusted" "$mnt/lower"
mount -t overlay overlay "$merged" -o "lowerdir=$mnt/lower,upperdir=$mnt/upper2,workdir=$mnt/work"
setpriv --bounding-set -sys_admin touch "$merged/trusted"
expect_equal "the copied-up attribute" \
	"$(getfattr --absolute-names --only-values -n trusted.tag "$mnt/upper2/trusted")" old
umount "$merged"
finish
