# shellcheck shell=bash disable=SC2154
# shellcheck source=tests/tools/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/../tools/lib.sh"

# mount_trapped OPTIONS: with trap.c in the daemon and its successors.
mount_trapped() {
	export TRAP=$shm/trap
	LD_PRELOAD=$(dirname "$(command -v mount.nvtierfs)")/librestart_trap.so \
		ASAN_OPTIONS=${ASAN_OPTIONS:-}:verify_asan_link_order=0 mount_store "$1"
}
