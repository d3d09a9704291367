#!/bin/bash
# A slip of the hand costs nothing: it is understood, warned of, or refused with what to do instead.
# shellcheck source=tests/tools/lib.sh
source "$(dirname "$0")/lib.sh"
begin 120
cd "$scratch"
# expect_silence COMMAND...
expect_silence() {
	local said
	said=$("$@" 2>&1) || fail "$*: $said"
	expect_equal "what $* said" "$said" ""
}

say "a size with no unit applies, with a warning"
expect_status 0 "dram is only 512 bytes.*dram=512M" mount.nvtierfs -f store mnt -o create,dram=512
expect_status 0 "capacity is only 100 bytes" mount.nvtierfs -f store mnt -o create,capacity=100
expect_status 1 "no unit is bytes" mount.nvtierfs store mnt -o create,nvm_size=512
expect_silence mount.nvtierfs -f store mnt -o create,dram=0
mount_store nvm_size=8Mi,dram=512,policy=LRU,compress=None 2>said
expect_equal "the mount's warnings" "$(grep -c "dram is only 512 bytes" said)" 1
expect_equal "the settings" "$(counter dram.capacity_bytes) $(counter policy.name)" "0 lru"
expect_silence nvtier-ctl set mnt dram=2mi policy=TinyLFU nvm_admission=NO dr=Auto
expect_equal "the new settings" "$(counter dram.capacity_bytes) $(counter policy.name)" "2097152 tinylfu"
expect_status 0 "dram is only 8192 bytes" nvtier-ctl set mnt dram=8192
expect_equal "the small cache" "$(counter dram.capacity_bytes)" 8192
expect_silence nvtier-ctl set mnt policy=2Q
if ((EUID == 0)); then
	expect_status 0 "dram is only 64 bytes" mount.nvtierfs store mnt -o remount,dram=64
	expect_silence mount.nvtierfs store mnt -o remount,dram=1Mi,policy=Lru
fi

say "durations"
for interval in 0.01 10ms 10MS .01s 0.0002m; do
	expect_equal "lines every $interval" "$(nvtier-stat --json mnt $interval 2 | wc -l)" 2
done
for interval in 0ms 0.5ms 5x 1e3 ms 1..2s 99999d; do
	expect_status 2 "INTERVAL is a time .* not '$interval'" nvtier-stat mnt $interval
	expect_status 2 "SECONDS is a time .* not '$interval'" nvtier-ctl trace mnt unwritten $interval
done
ln -s mnt 3d
expect_equal "a path like a duration" "$(nvtier-stat --json 3d | jq -r .mountpoint)" "$mnt"

say "an output replaces nothing but its own kind"
header=time_us,op,file,offset,length
echo precious >notes
echo "$header,remark" >table.csv
printf '%s\n' "$header" "my notes" >annotated
ln -s notes link
echo precious >mnt/inside
before=$(cksum notes table.csv mnt/inside store/superblock)
for file in notes table.csv annotated link mnt/inside store/superblock; do
	expect_status 1 "$file exists and is not a trace" nvtier-ctl trace mnt $file 10ms
done
expect_status 1 "notes" nvtier-ctl snapshot mnt notes
expect_equal "the files" "$(cksum notes table.csv mnt/inside store/superblock)" "$before"
: >empty
printf '%s\n' "$header" 1,R,2,0,4096 >earlier
for file in new empty earlier; do
	expect_silence nvtier-ctl trace mnt $file 10ms
	expect_equal "the trace in $file" "$(<$file)" "$header"
done
expect_equal "a trace into a pipe" "$(nvtier-ctl trace mnt /dev/stdout 10ms)" "$header"
expect_silence nvtier-ctl trace mnt /dev/null 10ms
mkfifo unread
expect_status 124 "^$" timeout -k 5 0.5 nvtier-ctl trace mnt unread 10ms
expect_match "nvtier-stat help" "$(nvtier-stat help)" "--prometheus"
expect_match "nvtier-advise help" "$(nvtier-advise help)" "--budget"

say "fsck says how to check"
instead="'nvtier-ctl scrub $mnt', or run 'nvtier-ctl umount $mnt', then 'fsck.nvtierfs $store'$"
mkdir mnt/folder vacant
for flag in -n -y -p; do
	expect_status 8 "already mounted on $mnt.*$instead" fsck.nvtierfs $flag store
	expect_status 8 "is the mount point of.*$instead" fsck.nvtierfs $flag mnt/
	expect_status 8 "is on an nvtierfs mount.*$instead" fsck.nvtierfs $flag mnt/folder
done
expect_status 8 "is on an nvtierfs mount.*$instead" fsck.nvtierfs mnt/inside
expect_equal "the mount's files" "$(find mnt -mindepth 1 | sort | xargs)" "mnt/folder mnt/inside"
expect_status 8 "it is empty\. Name the store" fsck.nvtierfs vacant
expect_status 8 "it is missing\. Name the store" fsck.nvtierfs -o create nowhere
expect_status 8 "holds other files, such as '[^']*'\. Name the store" fsck.nvtierfs .

kill -KILL "$daemon"
wait_until 30 has_exited "$daemon"
for path in mnt mnt/; do
	expect_status 8 "has died.*'fusermount3 -uz $mnt', then 'fsck.nvtierfs $store'" fsck.nvtierfs $path
done
detach
expect_status 0 "meta_cache is only 64 bytes" fsck.nvtierfs -o meta_cache=64 store

say "unmount"
mount_store
nvtier-ctl unmount mnt
! is_mounted || fail "unmount left it mounted"
check_store

say "restore"
expect_status 1 "notes" nvtier-ctl restore store/backing notes
expect_equal "the notes" "$(<notes)" precious
expect_status 0 "dram is only 512 bytes" nvtier-ctl restore store/backing restored -o nvm_size=8M,dram=512
