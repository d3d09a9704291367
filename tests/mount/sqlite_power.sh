#!/bin/bash
# sqlite_power.sh MEDIUM ROUNDS: SQLite keeps every committed transaction through power cuts, in
# WAL and in rollback mode by turns.
# shellcheck source=tests/mount/rigs.sh
source "$(dirname "$0")/rigs.sh"
need sqlite3 stdbuf
rounds=$2
begin $((60 + 10 * rounds)) "$1"
put_store_on_disk 1G
mount_store "$tiny"
query() { sqlite3 -bail "$mnt/db" "$1"; }
query 'CREATE TABLE entry(id INTEGER PRIMARY KEY, body); CREATE INDEX by_body ON entry(body);
	CREATE TABLE total(entries); INSERT INTO total VALUES (0);'
sync "$mnt"

transactions() {
	# Only EXTRA syncs the removal of a rollback journal.
	echo "PRAGMA synchronous=EXTRA;"
	yes 'BEGIN; INSERT INTO entry(body) VALUES (hex(randomblob(abs(random() % 2000))));
		UPDATE total SET entries = entries + 1; COMMIT; SELECT entries FROM total;'
}
has_committed() { (($(wc -l <"$shm/committed") >= $1)); }

modes=(delete wal)
for ((round = 1; round <= rounds; round++)); do
	mode=${modes[round % 2]}
	expect_equal "the journal mode" "$(query "PRAGMA journal_mode=$mode")" "$mode"
	: >"$shm/committed"
	{ transactions | stdbuf -oL sqlite3 -bail "$mnt/db" 2>/dev/null || :; } \
		>"$shm/committed" &
	writer=$!
	wait_until 30 has_committed $((50 + RANDOM % 300))
	cut_power
	wait "$writer"
	restore_power
	mount_store "$tiny"
	expect_equal integrity_check "$(query 'PRAGMA integrity_check')" ok
	entries=$(query 'SELECT count(*) FROM entry')
	expect_equal "the total" "$(query 'SELECT entries FROM total')" "$entries"
	expect "committed transactions kept" "$entries >= $(tail -n1 "$shm/committed")"
done
finish
say "$rounds power cuts, $entries transactions; none committed was lost"
