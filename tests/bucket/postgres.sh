#!/bin/bash
# postgres.sh SCALE SECONDS: PostgreSQL under pgbench loses its machine, and comes back from the
# bucket and the key. Prints what that took as JSON.
# shellcheck source=tests/bucket/lib.sh
source "$(dirname "$0")/lib.sh"
# shellcheck source=tests/mount/postgres.sh
source "$tests_dir/mount/postgres.sh"
scale=$1 seconds=$2
begin $((200 + 10 * scale + seconds))
use_bucket
postgres_prepare
rules delay=20
noise 32 >"$scratch/key"
mount_store "backing=$url,$s3,key_file=$scratch/key"

transactions() { sql 'SELECT count(*) FROM pgbench_history'; }
has_sent_since() { (($(counter backing.behind_ns) < (${EPOCHREALTIME/./} - $1) * 1000)); }

postgres_create "$mnt/cluster"
postgres_start "$mnt/cluster"
pgbench --initialize --quiet --scale="$scale" 2>/dev/null
sql 'CREATE EXTENSION amcheck'
sql CHECKPOINT
pgbench --no-vacuum --client=4 --time=3600 >/dev/null 2>&1 &
own $!
sleep "$seconds"
wait_until 60 history_exceeds 100
promised=$(transactions)
wait_until 60 has_sent_since "${EPOCHREALTIME/./}"
sleep 1
committed=$(transactions)
kill_daemon
postgres_kill
rm -r "$store"

: >"$scratch/requests"
began=${EPOCHREALTIME/./}
restore "$url" "$store" -o "$s3,key_file=$scratch/key" >&2
restore_us=$((${EPOCHREALTIME/./} - began)) fetched=$(du -sb "$store/spool" | cut -f1) asked=$(requests)
expect_equal "segments that the restore read" "$(requests '^GET .*/data/')" 0
mount_existing
nvtier-ctl warm "$mnt/cluster/base" >/dev/null 2>&1
postgres_start "$mnt/cluster"
serving_us=$((${EPOCHREALTIME/./} - began))
kept=$(transactions)
expect "transactions that behind_ns said were sent" "$kept >= $promised"
pgbench_check
postgres_stop
pg_checksums --check "$mnt/cluster" >/dev/null
stored=$(counter backing.stored_bytes)
finish
jq -cn "{committed: $committed, kept: $kept, restore_s: ($restore_us / 1e6), serving_s: ($serving_us / 1e6), requests: $asked,
	fetched_bytes: $fetched, stored_bytes: $stored}"
