#!/bin/bash
# nvtier-run itself, what nvtier-stat says of clients, and a daemon that dies under one.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/../tools/lib.sh"
begin 100 emulated
mount_store "$small"

expect_status 7 "^$" nvtier-run sh -c 'exit 7'
expect_status 127 "cannot run missing-command" nvtier-run missing-command
expect_status 126 "Permission denied" nvtier-run "$scratch"
expect_status 125 "usage: " nvtier-run
expect_match "the command's own flags" "$(nvtier-run ls --help)" "^Usage: ls"
expect_match "LD_PRELOAD" "$(LD_PRELOAD=libm.so.6 ASAN_OPTIONS=${ASAN_OPTIONS:-}:verify_asan_link_order=0 \
	nvtier-run nvtier-run printenv LD_PRELOAD)" '^libm.so.6:/[^:]*/libnvtier-preload.so$'

noise 400K >"$scratch/data"
nvtier-run dd if="$scratch/data" of="$scratch/elsewhere" bs=4K status=none
cmp "$scratch/data" "$scratch/elsewhere"
expect_equal "writes to other filesystems" "$(counter client.writes)" 0
# The descriptor is opened by one program, and inherited across exec by another.
nvtier-run sh -c "exec >$mnt/copy; exec dd if=$scratch/data bs=4K status=none"
expect_equal "writes" "$(counter client.writes)" 100
cmp "$scratch/data" "$mnt/copy"
nvtier-run dd if="$mnt/copy" of=/dev/null bs=4K status=none
has_no_mailbox() { (($(counter client.mailboxes) == 0)); }
wait_until 10 has_no_mailbox
expect "reads of a cached file" "$(counter client.fallbacks_cached) >= 100"
expect_match "the summary" "$(nvtier-stat "$mnt")" "10. because the kernel may cache the file"

if ((EUID == 0)); then
	prepare_nobody
	install -D -t "$scratch/bin" "$(command -v nvtier-run)"
	cp -r "$(dirname "$(command -v nvtier-run)")"/../lib* "$scratch"
	install -m 666 /dev/null "$mnt/open"
	chmod 644 "$scratch/data"
	as_nobody nvtier-run dd if="$scratch/data" of="$mnt/open" bs=4K status=none
	expect "writes of an ordinary user" "$(counter client.writes) >= 199"
	cmp "$scratch/data" "$mnt/open"
fi

# An idle client's thread in the daemon does not run at all.
mkfifo "$scratch/feed"
nvtier-run dd if="$scratch/feed" of="$mnt/log" bs=1 2>"$scratch/said" &
writer=$!
own $writer
exec 3>"$scratch/feed"
printf a >&3
wait_until 10 test -s "$mnt/log"
switches() { grep -lx mailbox /proc/"$daemon"/task/*/comm | sed 's/comm$/status/' | xargs grep -h ctxt; }
sleep 0.2
before=$(switches)
sleep 0.5
expect_equal "context switches while idle" "$(switches)" "$before"

kill -KILL "$daemon"
printf b >&3
wait $writer && fail "the write succeeded with no daemon"
expect_match "the error" "$(<"$scratch/said")" "not connected"
exec 3>&-
detach
mount_store
expect_equal "the log" "$(<"$mnt/log")" a
finish
