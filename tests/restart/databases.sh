#!/bin/bash
# databases.sh MEDIUM KILLS: pgbench and SQLite, with the client and without, run through kills of
# the daemon with no failed transaction, and check clean.
# shellcheck source=tests/restart/lib.sh disable=SC2034
source "$(dirname "$0")/lib.sh"
# shellcheck source=tests/mount/postgres.sh
source "$tests_dir/mount/postgres.sh"
need sqlite3
kills=$2 run=(nvtier-run)
begin $((120 + 5 * kills)) "$1"
postgres_prepare
mount_store supervise=yes,nvm_size=64M
postgres_create "$mnt/cluster"
postgres_start "$mnt/cluster" -c shared_buffers=4MB -c restart_after_crash=off
pgbench --initialize --quiet 2>/dev/null

run_pgbench() { until [[ -e $shm/enough ]]; do pgbench --no-vacuum --client=2 --time=1; done; }

# run_sqlite NAME [COMMAND...]
run_sqlite() {
	sqlite3 "$mnt/$1" 'PRAGMA journal_mode=WAL; CREATE TABLE t(body)' >/dev/null
	until [[ -e $shm/enough ]]; do
		printf 'INSERT INTO t VALUES (randomblob(300));%.0s\n' {1..500} |
			"${@:2}" sqlite3 -bail -cmd 'PRAGMA synchronous=FULL' "$mnt/$1"
		echo
	done
}

loads=()
run_pgbench >"$shm/pgbench" &
loads+=($!)
run_sqlite plain >"$shm/plain" &
loads+=($!)
run_sqlite client nvtier-run >"$shm/client" &
loads+=($!)
for load in "${loads[@]}"; do own "$load"; done
for ((done = 0; done < kills; done++)); do
	sleep "0.$((1 + RANDOM % 4))$((RANDOM % 10))"
	kill_supervised
	wait_until 30 is_served
done
touch "$shm/enough"
for load in "${loads[@]}"; do wait "$load" || fail "a transaction failed"; done

expect "restarts" "$(counter restarts) >= $kills"
committed=$(awk -F': ' '/actually processed/ { sum += $2 } END { print sum }' "$shm/pgbench")
expect_equal "pgbench's history" "$(sql 'SELECT count(*) FROM pgbench_history')" "$committed"
pg_amcheck --install-missing --heapallindexed --parent-check
postgres_stop
for name in plain client; do
	expect_equal "SQLite, $name" "$(sqlite3 "$mnt/$name" 'PRAGMA integrity_check; SELECT count(*) FROM t' | xargs)" \
		"ok $((500 * $(wc -l <"$shm/$name")))"
done
finish
say "$kills kills, $committed pgbench transactions; none failed"
