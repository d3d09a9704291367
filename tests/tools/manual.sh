#!/bin/bash
# The commands of the README and the set-up page work as written, from a fresh copy of the sources.
# They run in an overlay of this machine, with no network, so it is left as it was.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
need_root
need unshare losetup apt-get git rsync cpack dpkg-shlibdeps
unshare --mount --net true || skip "cannot make namespaces"
[[ ${1-} == inside ]] || exec unshare --mount --net "$0" inside
sources=$(realpath "$tests_dir/..")
git -C "$sources" rev-parse 2>/dev/null || skip "the sources are not a clone"
begin 280
drop_other_mounts
root=$scratch/root

# commands PAGE: its sh blocks. This test is run by tests/run, and has no persistent memory.
commands() {
	awk '/^```/ { is_run = $0 == "```sh" && previous != "<!-- needs persistent memory -->"; next }
		is_run && $1 != "tests/run"; { previous = $0 }' "$sources/$1"
}

inside() {
	env -i HOME=/root PATH=/usr/sbin:/usr/bin CMAKE_BUILD_TYPE=Debug chroot "$root" \
		bash -euxo pipefail -c "sudo() { \"\$@\"; }; cd /root/nvtierfs; $1" >"$scratch/said" 2>&1 ||
		fail "$(tail -20 "$scratch/said")"
}

mounts_inside() { findmnt -rno FSTYPE,TARGET | sed -n "s|^fuse.nvtierfs $root||p"; }

unmount_all() {
	local point
	for point in $(mounts_inside); do timeout 60 nvtier-ctl umount "$root$point"; done
}

make_machine() {
	local folder loop
	mkdir "$root" "$shm"/{upper,work}
	mount -t overlay -o "lowerdir=/,upperdir=$shm/upper,workdir=$shm/work" overlay "$root" ||
		skip "cannot mount an overlay"
	for folder in root srv ssd hdd mnt/pmem mnt/nvme net/archive var/lib/{nvtierfs,apt/lists}; do
		mkdir -p "$scratch/disks/$folder" "$root/$folder"
		mount --bind "$scratch/disks/$folder" "$root/$folder"
	done
	mount -t proc proc "$root/proc"
	mount -t sysfs sysfs "$root/sys"
	mount -t tmpfs tmpfs "$root/dev"
	cp -a /dev/{null,zero,urandom,fuse,fd,stdin,stdout,stderr} "$root/dev"
	mkdir -p "$root"/dev/{shm,disk/by-partlabel} "$root/root/nvtierfs"
	truncate -s 1G "$scratch/partition"
	loop=$(losetup --find --show "$scratch/partition") || skip "there is no loop device"
	defer losetup --detach "$loop"
	cp -a "$loop" "$root/dev/disk/by-partlabel/fast"
	git -C "$sources" ls-files -z | tar -C "$sources" -c --null -T - | tar -C "$root/root/nvtierfs" -x
}

make_machine
defer unmount_all
inside "$(commands README.md)"
expect_equal "what the README mounts" "$(mounts_inside | xargs)" "/root/nvtierfs-quickstart/mnt /srv/data"
unmount_all

fstab=$(grep -E '^/[^ ]+ +/[^ ]+ +nvtierfs ' "$sources/docs/setup.md")
echo "$fstab" >"$root/etc/fstab"
# So that the backup has something in it, and the fstab line is used.
inside "$(commands docs/setup.md | sed '/^nvtier-ctl snapshot/i echo kept >/srv/data/file; nvtier-ctl umount /srv/data; mount /srv/data')"
expect_equal "mounts at the end" "$(mounts_inside)" ""
[[ ! -e $root/usr/sbin/mount.nvtierfs && ! -e $root/ssd/data ]] || fail "it is not uninstalled and deleted"
for store in "$root"/{hdd/queue,ssd/archive,var/lib/nvtierfs/plain,root/store}; do
	[[ -e $store/superblock ]] || fail "$store was not made"
done
store=$root/net/archive/monday
mount_store
expect_equal "the backup" "$(<"$mnt/file")" kept
finish
