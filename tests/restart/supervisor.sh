#!/bin/bash
# Restarts, upgrades, giving up, and what scripts from before the supervisor do.
# shellcheck source=tests/restart/lib.sh
source "$(dirname "$0")/lib.sh"
begin 150 emulated
built=$(command -v mount.nvtierfs)
installed=$scratch/bin/mount.nvtierfs
install -D "$built" "$installed"
PATH=$scratch/bin:$PATH

start() {
	timeout 60 mount.nvtierfs "$store" "$mnt" -o "$(medium_options),$small" 2>/dev/null
	supervisor=$(counter supervisor_pid)
	own "$supervisor"
}
install_script() {
	printf '#!/bin/sh\n%s\n' "$1" >"$installed.new"
	chmod +x "$installed.new"
	mv "$installed.new" "$installed"
}
program() { stat -L -c %i "/proc/$(counter pid)/exe"; }

start
exec 3>>"$mnt/log"
noise 1M >"$mnt/data"
drain
nvtier-ctl warm "$mnt/data" >/dev/null
nvtier-ctl set "$mnt" dram=6M policy=lru
nvtier-ctl set "$mnt" dram=5M

say "an upgrade takes effect when it is asked for, not at a death"
old=$(program)
install "$built" "$installed.new"
mv "$installed.new" "$installed"
kill_supervised
echo 1 >&3
expect_equal "the program after a death" "$(program)" "$old"
nvtier-ctl restart "$mnt"
echo 2 >&3
new=$(program)
expect_equal "the program after a restart" "$new" "$(stat -c %i "$installed")"
expect_equal "restarts" "$(counter restarts)" 2
expect_equal "what was set" "$(counter dram.capacity_bytes) $(counter policy.name)" "5242880 lru"
expect_equal "what is cached" "$(nvtier-ctl --json where "$mnt/data" | jq .backing)" 0

say "a program that cannot take over leaves the old one serving"
pid=$(counter pid)
install_script 'exit 0'
expect_status 1 "old daemon still serves: .*cannot take" nvtier-ctl restart "$mnt"
expect_equal "the daemon" "$(counter pid)" "$pid"
install_script "[ \"\$1\" = --resume ] && exit 9; exec $built \"\$@\""
expect_status 1 "old daemon serves again.*status 9" nvtier-ctl restart "$mnt"
echo 3 >&3
expect_equal "the program" "$(program)" "$new"
expect_equal "the log" "$(xargs <"$mnt/log")" "1 2 3"
install "$built" "$installed.new"
mv "$installed.new" "$installed"

say "SIGTERM to either process unmounts and drains, with files open"
for process in pid supervisor_pid; do
	echo more >"$mnt/more"
	kill -TERM "$(counter $process)"
	wait_until 30 has_exited "$supervisor"
	! is_mounted || fail "still mounted"
	start
	expect_equal "operations replayed" "$(counter log.replayed_records)" 0
done

say "after kill -9, unmounting and mounting again works, with files open or not"
exec 3>>"$mnt/log"
for flags in -uz -u; do
	former=$supervisor
	kill -KILL "$(counter pid)"
	fusermount3 $flags "$mnt"
	start
	wait_until 30 has_exited "$former"
	exec 3>&-
done

say "no daemon takes another store at that path for its own, and the supervisor gives up"
nvtier-ctl snapshot "$mnt" "$store.other"
mv "$store" "$store.moved"
mv "$store.other" "$store"
expect_status 1 "no longer at" nvtier-ctl restart "$mnt"
# The daemon that serves still writes by path, so what counts is from its death on.
kill -STOP "$supervisor"
kill_supervised
before=$(fingerprint "$store")
kill -CONT "$supervisor"
expect_error "not connected|connection abort" stat -f "$mnt"
wait_until 10 has_exited "$supervisor"
detach
expect_equal "the other store" "$(fingerprint "$store")" "$before"
rm -r "$store"
mv "$store.moved" "$store"

say "a daemon that keeps crashing is given up on, with the cause"
mount.nvtierfs "$store" "$mnt" -o "$(medium_options),foreground,supervise=yes" 2>"$scratch/said" &
supervisor=$!
own $supervisor
wait_until 30 is_served
for _ in 1 2 3 4 5; do
	wait_until 30 is_served
	kill_supervised USR2
done
wait $supervisor && fail "the supervisor's exit status is 0"
expect_match "the log" "$(<"$scratch/said")" "giving up.*signal 12"
detach

mount_store
expect_equal "the supervisor" "$(counter supervisor_pid || :)" null
expect_status 1 "no supervisor" nvtier-ctl restart "$mnt"
expect_equal "the log" "$(xargs <"$mnt/log")" "1 2 3"
finish
