#!/bin/bash
# blkparse's default output: each request counts once, whichever events the trace has.
# shellcheck source=tests/advise/reading.sh
source "$(dirname "$0")/reading.sh"
enter_scratch

# events: from lines of DEVICE ACTION RWBS REST.
events() {
	local device action rwbs rest sequence=0
	while read -r device action rwbs rest; do
		((++sequence))
		printf '%5s %4d %8d %5d.%09d %5d %2s %3s %s\n' "$device" 1 $sequence 0 $sequence 77 \
			"$action" "$rwbs" "$rest"
	done
}

# Writes three blocks, two of them merged, then reads four in two halves, and the first again.
events >whole <<'EVENTS'
8,0 A WS 2048 + 8 <- (8,1) 0
8,0 Q WS 2056 + 8 [my [odd] job]
8,0 G WS 2056 + 8 [my [odd] job]
8,0 P N [my [odd] job]
8,0 Q WS 2048 + 8 [my [odd] job]
8,0 F WS 2048 + 8 [my [odd] job]
8,0 I WS 2048 + 16 [my [odd] job]
8,0 U N [my [odd] job] 1
8,0 UT N [swapper/0] 1
8,0 m N bfq77 insert_request
8,0 D WS 2048 + 16 [kworker/0:1H]
8,0 R WS 2048 + 16 [0]
8,0 D WS 2048 + 16 (    1200) [kworker/0:1H]
8,0 C WS 2048 + 16 (   90000) [0]
8,0 Q FWS [sync]
8,0 D FN [kworker/0:1H]
8,0 C FN 0 [0]
8,0 Q FWFSM 64 + 8 [jbd2/sda1-8]
8,0 I FWFSM 64 + 8 [jbd2/sda1-8]
8,0 D WFSM 64 + 8 [jbd2/sda1-8]
8,0 C WFSM 64 + 8 [0]
8,0 C WFSM 64 [0]
8,0 Q DS 0 + 16777216 [fstrim]
8,0 D DS 0 + 16777216 [fstrim]
8,0 C DS 0 + 16777216 [0]
8,0 D R 36 (12 00 00 00 24 00 ..) [smartd]
8,0 C R (12 00 00 00 24 00 ..) [0]
8,0 Q RA 4096 + 32 [cat]
8,0 X RA 4096 / 4112 [cat]
8,0 I RA 4096 + 16 [cat]
8,0 I RA 4112 + 16 [cat]
8,0 D RA 4096 + 16 [cat]
8,0 D RA 4112 + 16 [cat]
8,0 C RA 4096 + 16 [0]
8,0 C RA 4112 + 16 [0]
8,0 Q RM 4096 + 8 [ls]
8,0 I RM 4096 + 8 [ls]
8,0 D RM 4096 + 8 [ls]
8,0 C RM 4096 + 8 [0]
EVENTS
summary='CPU1 (sda):\n Reads Queued:   2,   20KiB\t Writes Queued:   5,   12KiB\n\n'
summary+='Throughput (R/W): 0KiB/s / 0KiB/s\nEvents (sda): 39 entries\nSkips: 0 forward (0 - 0.0%)\n'
notice='Input file sda.blktrace.1 added\n'

reads_as "5 3 1" "$notice$(cat whole)\n$summary$notice"
says "reading blkparse's output"
says "counting each request once: 7 by event Q on 1 device$"
nvtier-advise simulate trace --dram 1M --json >out
expect_json "the flush and the discard" out '.ignored_requests == 2'
reads_as "10 6 6" "$(cat whole)\n$summary$(cat whole)\n$summary"
for kept in D:DRCIG C:CI I:IG; do
	awk -v kept="${kept#*:}" 'index(kept, $6)' whole >trace
	expect_equal "only ${kept#*:}" "$(counts - <trace)" "5 3 1"
	says "counting each request once: [0-9]+ by event ${kept%:*} "
done

# The trace starts while a request is under way.
reads_as "5 3 1" "$(events <<<$'8,0 D R 0 + 8 [a]\n8,0 C R 0 + 8 [0]')\n$(cat whole)"

# Devices have their own blocks, and their own events.
reads_as "3 0 1" "$(events <<'EVENTS'
8,0 Q R 0 + 8 [a]
259,16 D R 0 + 8 [a]
8,0 D R 0 + 8 [a]
259,16 C R 0 + 8 [0]
259,16 D R 0 + 8 [a]
EVENTS
)"
says "counting each request once: 1 by event Q on 1 device, 2 by event D on 1 device$"

# A volume is traced with the disk under it, which has other users too; a split is queued again.
reads_as "4 2 0" "$(events <<'EVENTS'
253,0 Q W 0 + 8 [a]
8,2 A W 2048 + 8 <- (253,0) 0
8,0 A W 4096 + 8 <- (8,2) 2048
8,0 Q W 4096 + 8 [a]
8,0 A W 64 + 8 <- (8,1) 0
8,0 Q W 64 + 8 [b]
8,0 Q R 800 + 32 [b]
8,0 X R 800 / 816 [b]
8,0 Q R 816 + 16 [b]
EVENTS
)"
says "ignoring 2 queued again"

# More events than are held back.
skewed_blocks 70000 500 | awk '{
	for (i = 1; i <= 3; i++)
		printf "8,0 0 %d 0.0 1 %s R %d + 8 [a]\n", NR, substr("QDC", i, 1), 8 * $1
}' >trace
expect_equal "a long trace" "$(counts trace)" "70000 0 69500"

first=$(head -2 whole)
refuses "line 3: the event is cut short" "$first\n$(events <<<'8,0 Q R 4096 + 1')"
refuses "line 3: 'x' is not a sector" "$first\n$(events <<<'8,0 Q R x + 8 [a]')"
refuses "line 3: 'K' is not an operation" "$first\n$(events <<<'8,0 Q K 0 + 8 [a]')"
refuses "line 3: '' is not an action" "$first\n8,0 1 3"
refuses "line 3: 'oops' is not an event" "$first\noops"
refuses "the trace is empty: no Q, D, C or I" "$(grep ' G ' whole)"
refuses "it is blktrace's binary.*blkparse" '\x07tae\0\0\0\0'
