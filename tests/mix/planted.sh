#!/bin/bash
# Tests the tester: it must report each fault that is put there on purpose, as the right kind.
# shellcheck source=tests/mix/rounds.sh
source "$(dirname "$0")/rounds.sh"
begin 120 file
options=log_size=4M,nvm_size=16M
set_up
# A single burst a run, so that no file is replaced by a new one.
settings+=(milliseconds=1 "paths=plain,mapped")

# expect_fault PATTERN run|check [SETTING...]
expect_fault() {
	if mix_here "${@:2}" &>"$shm/report"; then fail "mix missed a fault: /$1/"; fi
	grep -E "^FAIL: $1" "$shm/report" >/dev/null || fail "expected /$1/, got: $(<"$shm/report")"
}

# start_afresh WORKLOADS
start_afresh() {
	unmount_and_mount
	rm -rf "${mnt:?}"/* "$shm/model"
	run_mix "workloads=$1"
}

overwrite() { dd of="$mnt/$1" conv=notrunc status=none "${@:2}"; }

run_mix workloads=records
cp "$mnt/records.large" "$shm/older"
run_mix workloads=records seed=2
overwrite records.large bs=1M <"$shm/older"
expect_fault 'coherence: seed 3, .* holds (version|zeros)' run workloads=records seed=3

start_afresh records
printf 'stray' | overwrite records.large
expect_fault 'durability: .* never written there' check

start_afresh appends
head -c 1 /dev/zero | overwrite log
expect_fault 'coherence: .* NUL at 0' run workloads=appends

start_afresh listings
rm -d "$mnt/few/02"
expect_fault 'listing: .* few/02 is missing' run workloads=listings

start_afresh records
truncate -s +1 "$mnt/records.small"
expect_fault 'attributes: .* has size' run workloads=records

# Writes that were never synced, held to a promise that this mount does not make.
start_afresh records
run_mix workloads=records ways=unsynced promises=writes "crash=$daemon"
crash_and_mount
expect_fault 'durability: .* holds (version|zeros)' check

start_afresh records
kill -STOP "$daemon"
expect_fault 'hang: ' run workloads=records patience=1
kill -CONT "$daemon"
