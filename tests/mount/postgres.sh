# shellcheck shell=bash disable=SC2154
# A private PostgreSQL cluster, reached only by a socket in $scratch. Source it after lib.sh.

# Finds the programs and makes the socket's directory. Call it after `begin`.
postgres_prepare() {
	local folder name
	for folder in /usr/lib/postgresql/*/bin; do PATH=$folder:$PATH; done
	need initdb postgres pgbench psql pg_amcheck setpriv
	for name in "${!PG@}"; do unset "$name"; done
	export PGHOST=$scratch/socket PGPORT=5432 PGUSER=tester PGDATABASE=postgres
	# The server refuses to run as root.
	postgres_owner=$(id -u):$(id -g)
	as_postgres=(env --chdir=/)
	if ((EUID == 0)); then
		postgres_owner=65534:65534
		as_postgres+=(setpriv --reuid=65534 --regid=65534 --clear-groups)
	fi
	mkdir -m 700 "$PGHOST"
	chown "$postgres_owner" "$PGHOST"
	defer postgres_kill
}

# postgres_create DIRECTORY
postgres_create() {
	mkdir "$1"
	chown "$postgres_owner" "$1"
	"${as_postgres[@]}" initdb --data-checksums --no-sync --auth=trust -U "$PGUSER" "$1" \
		>/dev/null
}

postgres_is_up() {
	! has_exited "$(<"$scratch/postgres.pid")" ||
		fail "PostgreSQL: $(tail "$scratch/postgres.log")"
	pg_isready --quiet
}

# postgres_start DIRECTORY [SERVER OPTIONS]
postgres_start() {
	"${run[@]}" "${as_postgres[@]}" postgres -D "$1" -k "$PGHOST" -c listen_addresses= "${@:2}" \
		>>"$scratch/postgres.log" 2>&1 &
	echo $! >"$scratch/postgres.pid"
	disown $!
	wait_until 120 postgres_is_up
}

# postgres_signal SIGNAL: returns when the server has gone.
postgres_signal() {
	local pid
	pid=$(<"$scratch/postgres.pid")
	rm "$scratch/postgres.pid"
	kill -"$1" "$pid" 2>/dev/null || true
	wait_until 60 has_exited "$pid"
}

postgres_stop() { postgres_signal INT; }

# An immediate shutdown writes nothing, and takes the server's children and shared memory along.
postgres_kill() { postgres_signal QUIT; }

sql() { psql -XAtq -v ON_ERROR_STOP=1 -c "$1"; }

history_exceeds() { (($(sql 'SELECT count(*) FROM pgbench_history') > $1)); }

# Every transaction of pgbench is whole, and every page and index sound. It needs amcheck.
pgbench_check() {
	expect_equal "distinct sums of the four tables" "$(sql 'SELECT count(*) FROM (
		SELECT sum(delta) FROM pgbench_history
		UNION SELECT sum(abalance) FROM pgbench_accounts
		UNION SELECT sum(tbalance) FROM pgbench_tellers
		UNION SELECT sum(bbalance) FROM pgbench_branches) AS sums')" 1
	pg_amcheck --heapallindexed --parent-check
}
