#!/bin/bash
# mapped.sh CASE: mapped NVM whose pages cannot be had does not end the daemon.
# shellcheck source=tests/repair/lib.sh
source "$(dirname "$0")/lib.sh"

uncached=nvm_media=emulate,nvm_size=16M,log_size=2M,dram=0,kernel_cache=no

add_warm_files() {
	add_files warm 2 3000000
	drain
	nvtier-ctl warm "$mnt/warm" >/dev/null
	drain
}

case_shrunk() {
	mount_store "$uncached,nvm=$shm/log:$shm/cache"
	add_warm_files
	truncate -s 64K "$shm/cache"
	expect_model
	expect_warning "NVM that gave errors|NVM may be failing"
	add_files later 2 1000000
	drain
	expect_model
	finish
}

case_sparse() {
	make_disk 32M
	truncate -s 16M "$disk/nvm"
	mount_store "$uncached,nvm=$disk/nvm"
	expect "bytes allocated to the NVM" "$(du -B1 "$disk/nvm" | cut -f1) >= 16 << 20"
	expect_error "No space" dd if=/dev/zero of="$disk/neighbour" bs=64K
	add_warm_files
	expect_model
	expect "hits" "$(counter pages.hits) > 0"
	expect_equal "failed devices" "$(counter nvm.failed_devices)" 0
	finish
}

run_case "$@"
