#!/bin/bash
# Every layout and spelling of a trace gives the right blocks; a bad line is named.
# shellcheck source=tests/advise/reading.sh
source "$(dirname "$0")/reading.sh"
enter_scratch

for list in '7\n8\n7\n' '7\r\n8\r\n7' '7\r8\r7\r' '\xef\xbb\xbf7\n\n  8\t\n# note\n7\n\n' \
	'7,\n"8";\n,,\n7.0\n' 'block\n7\n8\n7\n' '7,8,7\n' '7 8  7' '010\n8\n0xa\n' \
	'18446744073709551615\n9223372036854775807\n18446744073709551615\n'; do
	reads_as "3 0 1" "$list"
done

# The first read spans two blocks. File 2 is not file 1. The write makes block 0 miss again.
recorded='time_us,op,file,offset,length\n1,R,1,4095,2\n2,R,1,4096,4096\n3,R,2,0,1\n4,W,1,0,10\n'
recorded+='5,R,1,0,8192\n'
for separator in ',' ';' '\t' '|' ' ' '   ' ', ' ' ; ' ',\t'; do
	reads_as "6 1 2" "${recorded//,/$separator}"
done
reads_as "6 1 2" "A title\n\n${recorded//\\n/,,\\r\\n}"
reads_as "6 1 2" "${recorded/5,R/\\xef\\xbb\\xbftime_us,op,file,offset,length\\n5,R}"
reads_as "6 1 2" "${recorded#*\\n}" --columns time,op,file,offset,length
reads_as "6 1 2" "${recorded/offset/where}" --columns ,op,file,offset,length
reads_as "3 0 1" '"File","Offset"\n"a,""b""",0\n"a,b",0\n"a,""b""",0\n'
expect_equal "a pipe" "$(printf %b "$recorded" | counts -)" "6 1 2"

# Long enough to cross the reader's buffer in each encoding.
skewed_blocks 40000 500 | sed 's/$/\r/' >long
for encoding in UTF-16 UTF-16LE UTF-16BE UTF-32; do
	iconv -t "$encoding" long >wide
	expect_equal "$encoding" "$(counts wide)" "40000 0 39500"
done
echo x >>long
expect_status 1 "line 40001: 'x'" nvtier-advise simulate long --dram 1M

# CloudPhysics, MSR Cambridge, Alibaba, Tencent, and blktrace's operations.
reads_as "3 1 1" 'version,time,op,size,lbn\n1,0,28,1024,7\n1,0,28,512,15\n1,0,2a,512,99\n'
reads_as "3 1 1" 'Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime
1,a,0,Read,0,4096,9\n2,b,0,Read,0,4096,9\n3,a,1,Write,0,512,9\n4,a,0,Read,512,512,9\n'
reads_as "3 2 1" 'device_id,opcode,offset,length,timestamp\n3,R,0,8192,1\n4,W,0,8192,2\n3,R,0,1,3'
reads_as "3 1 1" 'Timestamp,Offset,Size,IOType,VolumeID\n1,0,16,0,5\n2,8,8,0,5\n3,80,8,1,5\n'
reads_as "2 2 1" 'rwbs sector sectors\nRA 8 8\nFWS 0 0\nDS 8 8\nWFS 64 16\nFF 0 0\nRM 8 1\n'

refuses "line 3: 'x' is not a block number" '1\r\n\r\nx\r\n2\r\n'
refuses "line 1: 'x' is neither" 'x\n1\n2\n'
for number in -1 1.5 1.000 1e3 0x 18446744073709551616; do
	refuses "line 2: '$number'" "1\n$number\n"
done
refuses "line 2: several fields" '1\n2,3\n4\n'
refuses "line 1: several fields.*--columns" '1,2\n3,4\n'
refuses "line 1: 'a ...' is neither.*--columns" 'a,b\n1,2\n'
refuses "line 1: columns 'offset' and 'lba'" 'offset,lba\n1,2\n'
refuses "line 7: 4 fields, but the header has 5" "${recorded}6,R,0,1\n"
refuses "line 7: 6 fields" "${recorded}6,R,1,4,096,1\n"
refuses "line 7: 'Q' is not an operation" "${recorded}6,Q,1,0,1\n"
refuses "line 7: '' is not a position" "${recorded}6,R,1,,1\n"
refuses "line 7: a request of more than" "${recorded}6,R,1,0,18446744073709551615\n"
refuses "line 7: a quotation mark" "${recorded}6,R,\"1,0,1\n"
refuses "line 2: a NUL byte" '12\n3\0\n'
refuses "line 2: this is not valid UTF-16LE" '\xff\xfe1\0\n\0\0\xd8'
refuses "line 2: '.x1b" '1\n\x1b[2J\n'
refuses "it is compressed.*zcat" '\x1f\x8b\x08'
refuses "the trace is empty" ''
refuses "the trace is empty" 'op,offset\n\n'
expect_status 1 "missing: cannot open it: No such file" nvtier-advise simulate missing --dram 1M
expect_status 1 "Is a directory" nvtier-advise simulate . --dram 1M
