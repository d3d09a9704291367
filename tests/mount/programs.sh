#!/bin/bash
# programs.sh MEDIUM DIRECTORY ROWS: git, with DIRECTORY as its tree, and SQLite in WAL mode.
# shellcheck source=tests/mount/lib.sh
source "$(dirname "$0")/lib.sh"
need git sqlite3
begin 280 "$1"
tree=$2 rows=$3
mount_store "$tiny"

export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
git init -q --bare "$shm/origin"
in_origin() { git --git-dir="$shm/origin" --work-tree="$tree" "$@"; }
in_origin add -A
in_origin -c user.name=test -c user.email=test@example.invalid -c gc.auto=0 commit -qm tree
git clone -q --no-local "$shm/origin" "$mnt/clone"
git -C "$mnt/clone" gc -q --aggressive

# Two processes at once, so that the locks and the shared mapping matter.
query() { sqlite3 -bail -cmd '.timeout 60000' "$mnt/db" "$@"; }
insert() {
	seq -f 'INSERT INTO entry(body) VALUES (hex(randomblob(500)) || %g);' $((rows / 2)) | query
}
expect_equal "the journal mode" "$(query 'PRAGMA journal_mode=WAL')" wal
query 'CREATE TABLE entry(id INTEGER PRIMARY KEY, body); CREATE INDEX by_body ON entry(body)'
insert &
other=$!
insert
wait "$other"
query 'DELETE FROM entry WHERE id % 2; VACUUM'

remount_store "$tiny"
git -C "$mnt/clone" fsck --full --strict --no-progress
expect_equal "git status" "$(git -C "$mnt/clone" status --porcelain)" ""
diff -r --no-dereference -x .git "$tree" "$mnt/clone"
expect_equal integrity_check "$(query 'PRAGMA integrity_check')" ok
expect_equal rows "$(query 'SELECT count(*) FROM entry')" $((rows / 2))
finish
