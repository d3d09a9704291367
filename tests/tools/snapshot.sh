#!/bin/bash
# A snapshot taken under a running SQLite load is a whole store, wherever it is moved.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
need sqlite3 rsync
begin 120 emulated
mount_store "$small,log_size=1M,segment_size=256K,backing=$scratch/backing"
noise 2M >"$shm/data"
cp "$shm/data" "$mnt"
sqlite3 "$mnt/bank.db" >/dev/null <<-SQL
	PRAGMA journal_mode=WAL;
	CREATE TABLE entry(id INTEGER PRIMARY KEY, amount, padding);
SQL

# Each transaction adds two entries that cancel, then says how many there are.
transfers() {
	echo "PRAGMA synchronous=FULL; PRAGMA wal_autocheckpoint=50;"
	until [[ -e $scratch/enough ]]; do
		echo "BEGIN; INSERT INTO entry VALUES(NULL, 7, randomblob(900));
			INSERT INTO entry VALUES(NULL, -7, randomblob(900)); COMMIT;
			SELECT max(id) FROM entry;"
	done
}
transfers | stdbuf -oL sqlite3 -bail "$mnt/bank.db" >"$shm/committed" &
load=$!
own "$load"
has_committed() { (($(wc -l <"$shm/committed") * 2 >= $1)); }
wait_until 30 has_committed 400

declare -A floor
# Hard links on the backing's own filesystem, and a copy on another.
for place in "$scratch/linked" "$shm/new/copied"; do
	floor[$place]=$(($(wc -l <"$shm/committed") * 2))
	nvtier-ctl snapshot "$mnt" "$place"
	wait_until 30 has_committed $(($(wc -l <"$shm/committed") * 2 + 100))
done
[[ -n $(find "$scratch/linked/backing" -type f -links +1) ]] || fail "no segment was linked"
touch "$scratch/enough"
wait "$load"

expect_status 1 "holds other files" nvtier-ctl snapshot "$mnt" "$scratch/linked"
expect_status 1 "inside the filesystem itself" nvtier-ctl snapshot "$mnt" "$mnt/a/b"
expect_status 1 "inside the store" nvtier-ctl snapshot "$mnt" "$store/copy"
(cd "$scratch" && nvtier-ctl snapshot mnt relative)

say "beside its origin"
origin=$mnt
store=$scratch/relative mnt=$scratch/beside medium=file
mount_store
expect_equal "its NVM" "$(dirname "$(counter 'nvm.devices[0].path')")" "$store"
noise 2M >"$mnt/data"
nvtier-ctl gc "$mnt" >/dev/null
finish
nvtier-ctl scrub "$origin" >/dev/null
cmp "$shm/data" "$origin/data"
nvtier-ctl umount "$origin"

say "moved, with its origin gone"
rm -r "$scratch/store" "$scratch/backing" "$shm/store.nvm"
for place in "${!floor[@]}"; do
	store=$scratch/moved-${place##*/}
	rsync -a "$place/" "$store"
	rm -r "$place"
	check_store
	mount.nvtierfs "$store" "$mnt"
	own "$(counter pid)"
	cmp "$shm/data" "$mnt/data"
	expect_equal "the database" "$(sqlite3 "$mnt/bank.db" "PRAGMA integrity_check;
		SELECT sum(amount), count(*) = max(id), count(*) >= ${floor[$place]} FROM entry" | xargs)" \
		"ok 0|1|1"
	finish
done
