#!/bin/bash
# databases.sh sqlite|postgres|redis|rocksdb|mariadb MEDIUM ROUNDS: under the client, the program
# keeps every commit through power cuts and kills of the daemon, by turns, and passes its own check.
# shellcheck source=tests/mount/rigs.sh disable=SC2034
source "$(dirname "$0")/../mount/rigs.sh"
# shellcheck source=tests/mount/postgres.sh
source "$tests_dir/mount/postgres.sh"
# shellcheck source=tests/mount/servers.sh
source "$tests_dir/mount/servers.sh"
program=$1 rounds=$3 run=(nvtier-run) options=log_size=8M,nvm_size=32M,dram=8M

# Each program has these. `commit` adds one to a number until it fails, and prints each result.
# `count` checks the database and prints the number.

sqlite_query() { nvtier-run sqlite3 -bail "$mnt/db" "$1"; }
sqlite_make() { sqlite_query 'PRAGMA journal_mode=WAL; CREATE TABLE t(i INTEGER PRIMARY KEY, body)' >/dev/null; }
sqlite_boot() { :; }
sqlite_halt() { :; }
sqlite_commit() {
	yes 'INSERT INTO t(body) VALUES (randomblob(300)); SELECT max(i) FROM t;' |
		nvtier-run stdbuf -oL sqlite3 -bail -cmd 'PRAGMA synchronous=FULL' "$mnt/db"
}
sqlite_count() {
	expect_equal integrity_check "$(sqlite_query 'PRAGMA integrity_check')" ok
	sqlite_query 'SELECT count(*) FROM t'
}

postgres_make() {
	postgres_prepare
	postgres_create "$mnt/db"
	sync "$mnt"
	postgres_boot
	sql 'create table t(i int primary key, body text); create extension amcheck'
	postgres_stop
}
postgres_boot() { postgres_start "$mnt/db" -c shared_buffers=1MB -c max_wal_size=32MB; }
postgres_halt() { postgres_kill; }
postgres_commit() {
	yes "insert into t select coalesce(max(i), 0) + 1, repeat('x', 1500) from t returning i;" |
		psql -XAtq -v ON_ERROR_STOP=1
}
postgres_count() {
	pg_amcheck --heapallindexed --parent-check
	sql 'select count(*) from t'
}

redis_make() { mkdir "$mnt/db"; }
redis_boot() { redis_start "$mnt/db"; }
redis_halt() { kill_server; }
redis_commit() { stdbuf -oL redis-cli -e -s "$scratch/server.sock" -r -1 incr n; }
redis_count() {
	redis-check-aof "$mnt"/db/appendonlydir/*.manifest >/dev/null
	redis get n
}

# db_bench writes its keys in order, and reports every thousand.
rocksdb_make() { need db_bench ldb; }
rocksdb_boot() { :; }
rocksdb_halt() { :; }
# shellcheck disable=SC2016
rocksdb_commit() {
	rm -rf "$mnt/db"
	nvtier-run db_bench --db="$mnt/db" --benchmarks=fillseq --sync=1 --num=100000000 \
		--write_buffer_size=65536 --compression_type=none 2>&1 | stdbuf -o0 tr '\r' '\n' |
		stdbuf -oL awk '$2 == "finished" { print $3 }'
}
rocksdb_count() {
	ldb --db="$mnt/db" checkconsistency >/dev/null
	nvtier-run ldb --db="$mnt/db" dump --count_only | awk '/^Keys in range/ { print $4 }'
}

mariadb_make() {
	mariadb_install "$mnt/db"
	mariadb_boot
	maria 'create database d; create table d.t(i int primary key, body varchar(400))'
	stop_server
}
mariadb_boot() { mariadb_start "$mnt/db"; }
mariadb_halt() { kill_server; }
mariadb_commit() {
	yes "insert into d.t select coalesce(max(i), 0) + 1, repeat('x', 400) from d.t; select max(i) from d.t;" |
		mariadb --no-defaults -N --unbuffered -S "$scratch/server.sock"
}
mariadb_count() {
	[[ $(maria 'check table d.t extended') == *OK ]] || fail "the table is damaged"
	maria 'select count(*) from d.t'
}

declare -F "${program}_make" >/dev/null || fail "unknown program '$program'"
begin $((120 + 30 * rounds)) "$2"
put_store_on_disk 1G
mount_store "$options"
"${program}_make"
sync "$mnt"
"${program}_boot"

last_commit() { grep -Ex '[0-9]+' "$shm/committed" | tail -n1; }
has_committed() { (($(last_commit || echo 0) + 0 >= $1)); }
kept=0
for ((round = 1; round <= rounds; round++)); do
	[[ $program != rocksdb ]] || kept=0
	: >"$shm/committed"
	{ "${program}_commit" 2>/dev/null || :; } >"$shm/committed" &
	writer=$!
	wait_until 60 has_committed $((kept + 200 + RANDOM % 300))
	expect "writes through the client" "$(counter client.writes) >= 150"
	if ((round % 2)); then cut_power; else kill_daemon; fi
	"${program}_halt"
	wait "$writer"
	if ((round % 2)); then restore_power; fi
	mount_store "$options"
	"${program}_boot"
	kept=$("${program}_count")
	expect "commits kept" "$kept >= $(last_commit)"
done
"${program}_halt"
finish
say "$program: $rounds crashes; no commit was lost"
