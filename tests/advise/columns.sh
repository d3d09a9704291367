#!/bin/bash
# Columns by their usual names and units; what is used is said, and what is in doubt refused.
# shellcheck source=tests/advise/reading.sh
source "$(dirname "$0")/reading.sh"
enter_scratch

# Each writes 64 KiB and reads it back.
while read -r header length; do
	reads_as "16 16 0" "${header//+/ }\nW,0,$length\nR,0,$length\n"
done <<'CASES'
action,offset,size 65536
op,sector,nr_sectors 128
Request+Type,Start+LBA,Sector+Count 128
cmd,address_bytes,xfer_size 65536
Type+(R/W),Offset+(bytes),Size+(KB) 64
op,offset,size_in_kib 64
op,offset,SizeMB 0.0625
op,offset,Length+[512+B+sectors] 128
op,page_no,Count+(8K+pages) 8
op,offset,bs 64K
CASES
reads_as "3 0 1" 'Offset (KiB),bytes\n4,8192\n8,1\n'
reads_as "4 0 2" 'Page (8 KiB)\n3\n3\n'
reads_as "2 1 0" 'is_write,block\nfalse,1\nTRUE,2\n0,3\n'
reads_as "1 2 0" 'is_read,block\n0,1\n1,2\nfalse,3\n'
reads_as "2 1 0" 'block,read\n1,yes\n2,no\n3,1\n'
reads_as "3 0 1" 'relfilenode,block\n7,1\n8,1\n7,1\n'
reads_as "3 1 1" 'VolumeID,IOType,Size,Offset,Timestamp\n5,0,16,0,1\n5,0,8,8,2\n5,1,8,80,3\n'

reads_as "1 1 0" 'when,rw,lba,length,pid\n1,W,0,512,7\n2,R,8,512,7\n'
says "using 'rw' as operation, 'lba' as position in 512-byte sectors, 'length' as length in bytes$"
says "ignoring 'when', 'pid'$"
says "ignoring column 1, 'pid'$" --columns ,op,lba,bytes,pid
reads_as "1 0 0" 'offset\n0\n'
says "no column gives the operation"
says "no column gives the length"

# A name with other uses yields to a plainer one, and to values that do not bear it out.
reads_as "1 1 0" 'command,op,offset,start\nread,W,0,5\nwrite,R,4096,6\n'
reads_as "0 1 0" 'Type (drive),op,offset,offset_kb,devname,devno\nssd,W,0,0,sda,8\n'
reads_as "2 0 1" 'command,offset\nbash,0\nls,0\n'
says "ignoring 'command'$"
reads_as "1 2 0" 'action,rwbs,sector,sectors\nQ,W,0,16\nD,W,0,16\nQ,R,0,8\nC,W,0,16\nC,R,0,8\n'
says "counting each request once: 2 by event Q"

refuses "line 3: column 'what' holds 'Write'" 'what,offset\nRead,0\nWrite,0\n'
reads_as "2 0 1" 'what,offset\nRead,0\nWrite,0\n' --columns ,offset
refuses "line 3: column 'action' holds 'R'" 'action,offset\n?,0\nR,0\n'
refuses "column 'count' may be the length" 'op,sector,count\nR,0,8\n'
refuses "column 'moved_bytes' may be the length" 'op,offset,moved_bytes\nR,0,8192\n'
refuses "column 'size' may be in sectors" 'sector,size\n0,8\n8,512\n520,16\n'
reads_as "2 0 1" 'sector,Size (bytes)\n0,8\n1,16\n'
refuses "line 1: column 'Size .words.' has an unknown unit" 'offset,Size (words)\n0,1\n'
refuses "line 1: columns 'nbytes' and 'nr_sectors'" 'offset,nbytes,nr_sectors\n0,512,1\n'
refuses "line 1: 'address' is neither" 'address\n0\n'
refuses "line 1: 'Byte ...' is neither" 'Byte number\n0\n'
refuses "line 3: this header differs" 'op,offset,size\nR,0,1\nop,offset,sectors\nR,0,1\n'
refuses "line 2: '1.024' is not a length" 'offset;size_kb\n0;1.024\n'
refuses "line 3: '#N/A' is not a position" 'offset,op\n0,R\n#N/A,W\n'

printf 'offset,\x1b[2J\n0,0\n' >trace
says "ignoring '.x1b.2J'$"
