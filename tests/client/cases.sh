#!/bin/bash
# cases.sh MEDIUM GROUP...: client_test under nvtier-run. The medium none is the reference: the
# disk's own filesystem, where the same cases must pass. RACE_SECONDS lengthens the races.
# shellcheck source=tests/mount/lib.sh
source "$(dirname "$0")/../mount/lib.sh"
begin 200 "$1"
# The thread sanitizer is for the daemon. The client is built without it, so it would see no locking.
run_cases() { TSAN_OPTIONS=report_bugs=0 env -C "$mnt" nvtier-run client_test "$@"; }

if [[ $medium == none ]]; then
	run_cases "${@:2}"
else
	mount_store nvm_size=64M
	ON_NVTIERFS=1 run_cases "${@:2}"
	expect_equal "the daemon" "$(counter pid)" "$daemon"
	finish
fi
