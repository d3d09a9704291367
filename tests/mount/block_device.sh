#!/bin/bash
# block_device.sh ROUNDS: a block device as the NVM, through power cuts of the store's disk.
# shellcheck source=tests/mount/rigs.sh
source "$(dirname "$0")/rigs.sh"
# shellcheck source=tests/mount/ledger.sh
source "$tests_dir/mount/ledger.sh"
rounds=$1
begin $((60 + 10 * rounds)) file
put_store_on_disk 256M

# The larger sector is the stricter one for direct I/O.
truncate -s 16M "$shm/drive.img"
drive=$(losetup --find --show --sector-size 4096 "$shm/drive.img")
defer losetup --detach "$drive"
options=nvm=$drive,log_size=1M,nvm_size=16M,dram=0,kernel_cache=no

mkfs.ext4 -q -b 4096 -O ^has_journal "$drive"
before=$(cksum <"$drive")
expect_error "$drive" mount.nvtierfs "$store" "$mnt" -o "create,$options"
expect_equal "a drive with another filesystem" "$(cksum <"$drive")" "$before"
dd if=/dev/zero of="$drive" bs=1M count=16 conv=fsync status=none

mount_store "$options"
expect_equal "the medium" "$(counter nvm.media) $(counter durability)" "block fsync"
ledger_create
for ((round = 1; round <= rounds; round++)); do
	ledger_start
	wait_until 30 ledger_has_done 200
	cut_power
	ledger_wait 3
	restore_power
	mount_store "$options"
	ledger_check synced
done

noise 2M | tee "$shm/data" >"$mnt/data"
drain
nvtier-ctl warm "$mnt/data" >/dev/null
remount_store "$options"
cmp "$shm/data" "$mnt/data"
expect "the page tier on the drive is warm" "$(counter pages.hits) >= 500"
finish
