#!/bin/bash
# lost_device.sh MEDIUM: losing an nvm= device that holds no log costs only hits.
# shellcheck source=tests/mount/rigs.sh
source "$(dirname "$0")/rigs.sh"
begin 60 "$1"
make_disk 64M
second=$disk/second
options=nvm=$shm/first:$second,log_size=2M,nvm_size=16M,dram=0,kernel_cache=no
noise 6M >"$shm/data"
read_back() { cmp "$shm/data" "$mnt/data"; }
warm() { nvtier-ctl warm "$mnt/data" >/dev/null && drain; }

mount_store "$options"
cp "$shm/data" "$mnt/data"
drain
warm
remount_store "$options"
read_back
expect_equal "backing reads with both devices" "$(counter backing.reads)" 0

say "its contents rot"
dd if=/dev/urandom of="$second" bs=1M seek=1 count=$(($(stat -c %s "$second") / 2 ** 20 - 1)) \
	conv=notrunc,fsync status=none
read_back
expect "damaged copies were read again from below" \
	"$(counter pages.damaged) > 0 && $(counter backing.reads) > 0"
warm

# A mapped file cannot be made to fail with an error.
if [[ $medium == file ]]; then
	say "it fails while in use"
	shut_down "$disk"
	read_back
	noise 6M | tee "$shm/data" >"$mnt/data"
	drain
	read_back
fi

say "it is gone after a crash"
echo pending >"$mnt/pending"
kill_daemon
wait_until 30 umount --quiet "$disk"
mount_store "$options"
expect_equal "a pending write" "$(<"$mnt/pending")" pending
read_back
warm
read_back
expect "the first device still gives hits" "$(counter pages.hits) > 0"
finish
