# shellcheck shell=bash disable=SC2154
# One private database server at a time, reached only by a socket in $scratch. It is started with
# ${run[@]} before it. Source this after lib.sh.

start_server() {
	"${run[@]}" "$@" >>"$scratch/server.log" 2>&1 &
	server=$!
	disown $server
	own $server
}

# signal_server SIGNAL: returns when it has gone.
signal_server() {
	kill -"$1" "$server" 2>/dev/null || true
	wait_until 60 has_exited "$server"
}

kill_server() { signal_server KILL; }

stop_server() { signal_server TERM; }

# is_up COMMAND...
is_up() {
	! has_exited "$server" || fail "the server ended: $(tail -5 "$scratch/server.log")"
	"$@" >/dev/null 2>&1
}

mariadb_options=(--no-defaults --user=root --innodb-log-file-size=16M --innodb-buffer-pool-size=32M)

maria() { mariadb --no-defaults -N -S "$scratch/server.sock" -e "$1"; }

# mariadb_install DIRECTORY
mariadb_install() {
	need mariadbd mariadb mariadb-install-db
	mariadb-install-db "${mariadb_options[@]}" --datadir="$1" --skip-test-db >/dev/null 2>&1
}

# mariadb_start DIRECTORY
mariadb_start() {
	start_server mariadbd "${mariadb_options[@]}" --datadir="$1" --skip-networking \
		--socket="$scratch/server.sock" --pid-file="$scratch/pid"
	wait_until 60 is_up maria 'select 1'
}

redis() { redis-cli -e -s "$scratch/server.sock" "$@"; }

# redis_start DIRECTORY
redis_start() {
	need redis-server redis-cli
	start_server redis-server --port 0 --unixsocket "$scratch/server.sock" --dir "$1" --save '' \
		--appendonly yes --appendfsync always
	wait_until 60 is_up redis dbsize
}
