#!/bin/bash
# cases.sh MEDIUM GROUP...: client_test under nvtier-run. The medium none is the reference: the
# disk's own filesystem, where the same cases must pass. RACE_SECONDS lengthens the races.
# shellcheck source=tests/mount/lib.sh
source "$(dirname "$0")/../mount/lib.sh"
begin 200 "$1"
if [[ $medium == none ]]; then
	env -C "$mnt" nvtier-run client_test "${@:2}"
else
	mount_store nvm_size=64M
	env -C "$mnt" ON_NVTIERFS=1 nvtier-run client_test "${@:2}"
	expect_equal "the daemon" "$(counter pid)" "$daemon"
	finish
fi
