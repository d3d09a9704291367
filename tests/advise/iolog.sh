#!/bin/bash
# fio's iolog, in versions 2 and 3.
# shellcheck source=tests/advise/reading.sh
source "$(dirname "$0")/reading.sh"
enter_scratch

# The second file's name has blanks and looks like an entry. Its block 0 is not the first's.
entries='/a add
/b read 0 1 add
/a open
/a write 8192 8192
/a sync 8192 0
/a read 0 4096
/b read 0 1 read 0 4096
/a datasync 0 0
/a sync_file_range 0 0
/a trim 0 1048576
/a read 4095 2
/a close'
second="fio version 2 iolog\n$entries\n/a wait 1000 0\n"
third="fio version 3 iolog\n$(awk '{ print 10 * NR, $0 }' <<<"$entries")\n"

reads_as "4 2 1" "$second"
says "reading fio's iolog of version 2"
reads_as "4 2 1" "$third"
says "reading fio's iolog of version 3"
nvtier-advise simulate - --dram 1M --json <trace >out
expect_json "syncs and trims" out '.ignored_requests == 4'
reads_as "8 4 5" "$second$third"

refuses "line 1: fio's iolog of version 4" 'fio version 4 iolog\n'
refuses "line 2: '/a read 0 1' does not start with a time" 'fio version 3 iolog\n/a read 0 1\n'
refuses "line 2: expected FILE" 'fio version 2 iolog\n/a read 0\n'
refuses "line 2: 'erase' is not read" 'fio version 2 iolog\n/a erase 0 1\n'
refuses "line 2: '-1' is not an offset" 'fio version 2 iolog\n/a read -1 1\n'
refuses "the trace is empty" 'fio version 2 iolog\n/a add\n'

if command -v fio >/dev/null; then
	timeout 60 fio --name=job --filename='one file:other' --size=256k --rw=randrw --fsync=8 \
		--write_iolog=real --output-format=json >report
	expect_equal "fio's own count" "$(counts real | cut -d' ' -f1,2)" \
		"$(jq -r '.jobs[0] | "\(.read.total_ios) \(.write.total_ios)"' report)"
fi
