#!/bin/bash
# postgres_power.sh MEDIUM ROUNDS SECONDS: PostgreSQL with data checksums keeps every committed
# pgbench transaction through power cuts.
# shellcheck source=tests/mount/rigs.sh
source "$(dirname "$0")/rigs.sh"
# shellcheck source=tests/mount/postgres.sh
source "$tests_dir/mount/postgres.sh"
rounds=$2 seconds=$3 options=log_size=8M,nvm_size=32M,dram=8M,segment_size=4M
begin $((120 + rounds * (30 + seconds))) "$1"
postgres_prepare
put_store_on_disk 1G
mount_store "$options"

# Small enough that PostgreSQL's own evictions and checkpoints are under way at the cut.
start() { postgres_start "$mnt/cluster" -c shared_buffers=4MB -c max_wal_size=32MB; }

postgres_create "$mnt/cluster"
sync "$mnt"
start
pgbench --initialize --quiet 2>/dev/null
sql 'CREATE EXTENSION amcheck'

kept=0
for ((round = 1; round <= rounds; round++)); do
	pgbench --no-vacuum --client=4 --time=3600 >"$shm/pgbench" 2>&1 &
	pgbench=$!
	own "$pgbench"
	wait_until 60 history_exceeds $((kept + 100))
	sleep "$seconds"
	cut_power
	postgres_kill
	wait "$pgbench" && fail "pgbench did not notice the power cut"
	committed=$(sed -n 's/^number of transactions actually processed: //p' "$shm/pgbench")
	expect "pgbench's commits" "${committed:-0} > 0"

	restore_power
	mount_store "$options"
	start
	history_exceeds $((kept + committed - 1)) || fail "committed transactions were lost"
	kept=$(sql 'SELECT count(*) FROM pgbench_history')
	pgbench_check
done
postgres_stop
pg_checksums --check "$mnt/cluster" >/dev/null
finish
say "$rounds power cuts, $kept transactions; none committed was lost"
