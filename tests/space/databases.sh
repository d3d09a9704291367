#!/bin/bash
# databases.sh mariadb|postgres|etcd|lmdb ext4|file|emulated [disk]: a neighbour fills the
# filesystem, or the disk under it too. The program goes on changing what it has, and is whole after
# a kill. ext4 is the control.
# shellcheck source=tests/space/lib.sh disable=SC2119
source "$(dirname "$0")/lib.sh"
# shellcheck source=tests/mount/postgres.sh
source "$tests_dir/mount/postgres.sh"
# shellcheck source=tests/mount/servers.sh
source "$tests_dir/mount/servers.sh"
program=$1 system=$2 scope=${3:-}

maria_boot() { mariadb_start "$mnt/db"; }
mariadb_create() {
	mariadb_install "$mnt/db"
	maria_boot
	maria 'create database d; use d; create table t(i int primary key, n int);
		insert into t select seq, 0 from seq_1_to_1000'
}
mariadb_update() { maria 'update d.t set n = n + 1'; }
mariadb_kill() { kill_server; }
mariadb_count() {
	[[ $(maria 'check table d.t') == *OK ]] || fail "the table is damaged"
	maria 'select min(n) from d.t'
}

postgres_boot() { postgres_start "$mnt/db"; }
postgres_make() {
	postgres_prepare
	postgres_create "$mnt/db"
	postgres_boot
	sql 'create table t(i int primary key, n int) with (fillfactor = 20);
		insert into t select generate_series(1, 1000), 0; checkpoint'
}
# A checkpoint of its own writes new files, and ends it on a full ext4 too.
postgres_update() { sql 'update t set n = n + 1'; }
postgres_count() {
	pg_amcheck --install-missing
	sql 'select min(n) from t'
}

# Its ports are sockets in $scratch.
etcd_ask() { env -C "$scratch" ETCDCTL_API=3 etcdctl --endpoints=unix://client:0 "$@"; }
etcd_start() {
	rm -f "$scratch/client:0" "$scratch/peer:0"
	start_server env -C "$scratch" etcd --data-dir="$mnt/db" --listen-client-urls=unix://client:0 \
		--advertise-client-urls=unix://client:0 --listen-peer-urls=unix://peer:0 \
		--initial-advertise-peer-urls=unix://peer:0 --initial-cluster=default=unix://peer:0
	wait_until 60 is_up etcd_ask put ready yes
}
etcd_create() {
	need etcd etcdctl
	etcd_start
	# Pages that it has freed, to copy into.
	noise 500K | base64 | etcd_ask put padding >/dev/null
	etcd_ask del padding >/dev/null
	etcd_ask compact --physical "$(etcd_ask put ready yes -w json | jq .header.revision)" >/dev/null
}
etcd_update() { etcd_ask put n "$1" >/dev/null; }
etcd_kill() { kill_server; }
etcd_count() { etcd_ask get --print-value-only n; }

lmdb_start() { :; }
lmdb_update() { printf 'n\n%s\n' "$1" | mdb_load -T "$mnt/db"; }
lmdb_create() {
	need mdb_load mdb_dump
	mkdir "$mnt/db"
	seq 4000 | mdb_load -T "$mnt/db"
	for _ in 1 2 3 4 5; do lmdb_update 0; done
}
lmdb_kill() { :; }
lmdb_count() { mdb_dump -p "$mnt/db" | awk 'found { print $1; exit } $1 == "n" { found = 1 }'; }

create=${program}_create start=${program}_start
[[ $program != postgres ]] || create=postgres_make start=postgres_boot
[[ $program != mariadb ]] || start=maria_boot
declare -F "$create" >/dev/null || fail "unknown program '$program'"

begin 200 "$system"
if [[ $system == ext4 ]]; then
	make_disk 240M
	mnt=$disk
elif [[ $scope == disk ]]; then
	put_store_on_disk 300M
	mount_store nvm_size=32M
else
	mount_store nvm_size=32M,capacity=240M
fi

"$create"
fill "$mnt/neighbour"
for round in {1..20}; do
	[[ $scope != disk || $round != 10 ]] || fill_disk
	"${program}_update" "$round"
	fill "$mnt/neighbour"
done
"${program}_kill"
[[ $system == ext4 ]] || kill_daemon
[[ $system == ext4 ]] || mount_store
rm "$mnt/neighbour"
wait_until 10 can_write "$mnt/room" 50
rm "$mnt/room"
"$start"
expect_equal "updates" "$("${program}_count")" 20
"${program}_kill"
[[ $system == ext4 ]] || finish
