#!/bin/bash
# Writers that share a descriptor go on through a full filesystem, and lose nothing that returned.
# shellcheck source=tests/mount/lib.sh
source "$(dirname "$0")/../mount/lib.sh"
begin 100 emulated
mount_store nvm_size=16M,capacity=40M,compress=none
noise 8M >"$mnt/filler"
head -c 4096 /dev/zero | tr '\0' x >"$shm/record"

# Prints a line for each write that succeeded.
# shellcheck disable=SC2016
writer='open(my $in, "<", $ARGV[0]); sysread($in, my $record, 4096); open(my $out, ">&=", 3);
	for (my $refused = 0; $refused < 400;) {
		if (syswrite($out, $record)) { print "\n" } elsif (++$refused == 200) { unlink $ARGV[1] }
	}'
need perl
exec 3>"$mnt/log"
writers=()
for number in 1 2 3 4; do
	nvtier-run perl -e "$writer" "$shm/record" "$mnt/filler" >"$shm/done.$number" &
	writers+=($!)
done
for pid in "${writers[@]}"; do wait "$pid"; done
exec 3>&-
expect "writes through the client" "$(counter client.writes) > 1000"
bytes=$((4096 * $(cat "$shm"/done.* | wc -l)))
expect_equal "the size, and the bytes written" "$(stat -c %s "$mnt/log") $(tr -cd x <"$mnt/log" | wc -c)" \
	"$bytes $bytes"
finish
