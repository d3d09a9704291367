# shellcheck shell=bash disable=SC2154,SC2034
# The rows that run database servers, each with one client that waits for every commit.

# counted LINE OPERATIONS COMMAND...: for a load that does a given amount of work.
counted() {
	measure command / "${@:3}" | jq -c ".operations = $2 | del(.p50_us, .p99_us)" | record "$1"
}

# enough_for RATE FACTOR: what takes --seconds at this rate, which is higher where no disk is waited for.
enough_for() {
	local rate=$1
	if [[ $system == pmem* || $system == tmpfs ]]; then rate=$((rate * $2)); fi
	jq -n "$rate * ${flag[seconds]} | ceil"
}

prepare_pgbench() {
	postgres_prepare
	postgres_create "$scratch/cluster"
	postgres_start "$scratch/cluster"
	pgbench --initialize --quiet --scale="${flag[pgbench-scale]}" 2>/dev/null
	postgres_stop
}

row_pgbench() {
	local clients seconds
	seconds=$(jq -n "${flag[seconds]} | ceil")
	start_system "$(sized_log)"
	cp -a "$scratch/cluster" "$dir/cluster"
	find "$dir/cluster" -type f -exec cat {} + >/dev/null
	settle
	postgres_start "$dir/cluster"
	sql "select count(*) from pgbench_accounts" >/dev/null
	for clients in 1 4; do
		measure command / pgbench -n -c "$clients" -T "$seconds" --log --log-prefix="$shm/pgbench" \
			>"$scratch/result"
		cut -d' ' -f3 "$shm"/pgbench.* | jq -sc --slurpfile run "$scratch/result" 'sort | $run[0] +
			{operations: length, p50_us: .[length / 2 | floor], p99_us: .[length * 0.99 | floor]}' |
			record "pgbench$clients"
		rm "$shm"/pgbench.*
	done
	postgres_stop
}

row_redis() {
	local count
	count=$(enough_for 2000 10)
	start_system "$(sized_log)"
	redis_start "$dir"
	counted redis "$count" redis-benchmark -s "$scratch/server.sock" -q -c 1 -t set -d 200 -r 100000 -n "$count"
	kill_server
}

row_rocksdb() {
	local count
	need db_bench
	count=$(enough_for 2000 30)
	start_system "$(sized_log)"
	counted rocksdb "$count" sh -c 'exec "$@" 2>/dev/null' - db_bench --db="$dir/db" \
		--benchmarks=fillrandom --sync=1 --num="$count" --compression_type=none
}

prepare_mariadb() {
	mariadb_install "$scratch/mariadb"
	mariadb_start "$scratch/mariadb"
	maria 'create database d; create table d.t(i serial primary key, body varchar(200))'
	stop_server
}

row_mariadb() {
	local count
	need mariadb-slap
	count=$(enough_for 2000 5)
	start_system "$(sized_log)"
	cp -a "$scratch/mariadb" "$dir/db"
	settle
	mariadb_start "$dir/db"
	counted mariadb "$count" mariadb-slap --no-defaults -S "$scratch/server.sock" --create-schema=d --no-drop \
		--number-of-queries="$count" --query="insert into t(body) values (repeat('x', 200))"
	kill_server
}
