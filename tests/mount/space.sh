#!/bin/bash
# space.sh MEDIUM MIB PASSES: overwrites keep within 1.5 times the live data, and deletes give the
# space back, also that of a file which was unlinked but open at a crash.
# shellcheck source=tests/mount/lib.sh
source "$(dirname "$0")/lib.sh"
need fio
mib=$2 passes=$3
begin $((60 + mib * passes)) "$1"
options=log_size=$((mib / 8))M,nvm_size=$((mib / 4))M,segment_size=$((mib * 32))K
is_empty() { drain && (($(segment_bytes) < 65536 && $(counter backing.logical_bytes) == 0)); }

mount_store "$options"
noise "${mib}M" >"$mnt/file"
highest=0
for ((pass = 1; pass <= passes; pass++)); do
	fio --name=overwrite --filename="$mnt/file" --rw=randwrite --bsrange=4k-32k --norandommap \
		--randseed="$pass" --refill_buffers --output=/dev/null
	drain
	stored=$(segment_bytes)
	((stored <= highest)) || highest=$stored
done
percent=$((highest * 100 / mib / 2 ** 20))
expect "segments within 1.5 times the data" "100 <= $percent && $percent < 150"
rm "$mnt/file"
wait_until 10 is_empty

exec {orphan}>"$mnt/orphan"
noise 2M >&"$orphan"
rm "$mnt/orphan"
drain
expect "an open file keeps its data" "$(segment_bytes) >= 2 * 2**20"
kill_daemon
exec {orphan}>&-
mount_store "$options"
wait_until 10 is_empty
finish
say "$passes overwrites of $mib MiB: at most $percent% stored"
