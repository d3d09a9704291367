#!/bin/bash
# package.sh BUILD: from the Debian package, mount(8), fstab, df and fsck(8) work. It is unpacked
# over /usr in a mount namespace of its own, so the machine is left as it was.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
need_root
need cpack dpkg-deb dpkg-shlibdeps man unshare
unshare --mount true || skip "cannot make a mount namespace"
[[ $(realpath /sbin) == /usr/sbin ]] || skip "/sbin is not /usr/sbin"
[[ ${2-} == inside ]] || exec unshare --mount "$0" "$1" inside
begin 200
drop_other_mounts

cpack --config "$1/CPackConfig.cmake" -B "$shm" >"$scratch/cpack" 2>&1 || fail "$(<"$scratch/cpack")"
depends=$(dpkg-deb --field "$shm"/nvtierfs_*.deb Depends)
for package in fuse3 libfuse3 librocksdb libpmem libzstd libjansson libmount libncursesw; do
	expect_match "Depends" "$depends" "(^| )$package"
done
dpkg-deb --extract "$shm"/nvtierfs_*.deb "$shm/root"
mount -t overlay -o "lowerdir=$shm/root/usr:/usr" overlay /usr || skip "cannot mount an overlay"
PATH=/usr/sbin:/usr/bin
cd /

for command in sbin/{mount,fsck}.nvtierfs bin/nvtier-{stat,ctl,advise,run}; do
	name=${command#*/}
	expect_match "$name --version" "$("/usr/$command" --version)" "^$name "
	expect_match "man $name" "$(man --warnings "$name" 2>"$scratch/said")" "^ +$name - "
	expect_equal "warnings of man $name" "$(<"$scratch/said")" ""
	[[ -r /usr/share/bash-completion/completions/$name ]] || fail "no completion for $name"
done
expect_match "the options in the man page" "$(man mount.nvtierfs)" "^ +nvm_dwpd=N"

mounted() { own "$(counter pid)"; }
mount -t nvtierfs -o "create,$small,capacity=1G" "$store" "$mnt"
mounted
echo kept >"$mnt/file"
expect_equal "df" "$(df -h --output=source,fstype,size "$mnt" | tail -1 | xargs)" "$store fuse.nvtierfs 1.0G"
nvtier-run dd if="$mnt/file" of="$mnt/copy" status=none
expect_match "man libnvtier" "$(man --warnings libnvtier 2>&1)" "^ +libnvtier - "
read -ra flags <<<"$(pkg-config --cflags --libs nvtier)"
cc -Wall -Werror -o "$scratch/linked" -x c - "${flags[@]}" <<-'PROGRAM'
	#include <nvtier.h>
	int main(void) { return nvtier_attach(1) || nvtier_write(1, "linked", 6) != 6 || nvtier_fsync(1); }
PROGRAM
expect_match "its symbols" "$(nm -D "$scratch/linked")" "nvtier_write@NVTIER_1"
"$scratch/linked" >"$mnt/linked"
"$scratch/linked" >"$scratch/elsewhere" && fail "a file elsewhere was attached"
expect_equal "clients' writes" "$(counter client.writes) $(<"$mnt/linked")" "2 linked"
mount -o remount,ro "$mnt"
expect_error "Read-only" touch "$mnt/file"
umount "$mnt"
expect_match "fsck -t" "$(fsck -t nvtierfs -n "$store")" ": clean"
expect_status 32 "no store" mount -t nvtierfs "$scratch/missing" "$mnt"
mount -t fuse.nvtierfs "$store" "$mnt"
mounted
umount "$mnt"

cat >"$scratch/fstab" <<-FSTAB
	$store $mnt nvtierfs defaults,noatime,nofail,dram=2M 0 2
	$scratch/missing $scratch/unused nvtierfs nofail 0 0
FSTAB
mkdir "$scratch/unused"
# fsck(8) passes over a nofail line whose source is not a block device.
echo "$store $mnt nvtierfs defaults 0 2" >"$scratch/checked"
expect_match "fsck -A" "$(FSTAB_FILE=$scratch/checked fsck -A -a)" "ready to mount"
mount -a -T "$scratch/fstab"
mounted
mount -a -T "$scratch/fstab"
expect_equal "findmnt" "$(findmnt -rno SOURCE,VFS-OPTIONS "$mnt")" "$store rw,noatime"
mount -T "$scratch/fstab" -o remount,dram=3M "$mnt"
expect_equal "the cache" "$(counter dram.capacity_bytes)" 3145728
expect_equal "the file" "$(<"$mnt/file")" kept
finish

if command -v systemd-analyze >/dev/null; then
	systemd-analyze verify /usr/share/doc/nvtierfs/examples/nvtierfs-data.service
fi
