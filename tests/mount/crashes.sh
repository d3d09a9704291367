#!/bin/bash
# crashes.sh MEDIUM kill|power ROUNDS [OPTIONS]: after each crash under concurrent writers, the
# files are a prefix of what was done, with everything that the durability promises.
# shellcheck source=tests/mount/rigs.sh
source "$(dirname "$0")/rigs.sh"
# shellcheck source=tests/mount/ledger.sh
source "$tests_dir/mount/ledger.sh"
crash=$2 rounds=$3 options=$tiny${4:+,$4}
begin $((60 + 10 * rounds)) "$1"
RANDOM=$ledger_seed

[[ $crash == kill ]] || put_store_on_disk 512M
mount_store "$options"
promised=returned
[[ $crash == kill || $(counter durability) == write ]] || promised=synced
ledger_create

replayed=0
for ((round = 1; round <= rounds; round++)); do
	ledger_start
	wait_until 30 ledger_has_done $((1 + RANDOM % 300))
	if [[ $crash == kill ]]; then kill_daemon; else cut_power; fi
	ledger_wait 3
	[[ $crash == kill ]] || restore_power
	((round % 3 != 2)) || check_store
	mount_store "$options"
	replayed=$((replayed + $(counter log.replayed_records)))
	ledger_check "$promised"
done
expect "operations recovered from the log" "replayed > 0"
finish
say "$rounds crashes, $(ledger_total) operations, $replayed replayed; none $promised was lost"
