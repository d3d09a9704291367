#!/bin/bash
# big_file.sh MEDIUM MIB OPTIONS: one file passes fio's verify with four jobs and random block
# sizes, before and after a remount, while the daemon's anonymous memory stays under 400 MiB.
# shellcheck source=tests/mount/lib.sh
source "$(dirname "$0")/lib.sh"
need fio
mib=$2 options=$3
begin $((120 + mib / 4)) "$1"

# Runs fio and keeps the daemon's highest memory in $peak.
peak=0
measure_fio() {
	local now
	fio --name=big --filename="$mnt/big" --numjobs=4 --size=$((mib / 4))m --rw=randwrite \
		--offset_increment=$((mib / 4))m --bsrange=512-256k --fallocate=none \
		--verify=crc32c --verify_fatal=1 --verify_state_save=0 --output="$shm/fio" "$@" &
	own $!
	until has_exited $!; do
		now=$(anonymous_kib "$daemon")
		((now <= peak)) || peak=$now
		sleep 0.1
	done
	wait $! || fail "fio: $(<"$shm/fio")"
}

mount_store "$options"
truncate -s "${mib}M" "$mnt/big"
measure_fio
remount_store "$options"
measure_fio --verify_only
expect "the second pass read the backing tier" "$(counter backing.read_bytes) > $mib * 2**19"
expect "the daemon's anonymous memory in KiB" "0 < $peak && $peak < 400 * 1024"
finish
say "$mib MiB verified twice; the daemon's anonymous memory peaked at $((peak / 1024)) MiB"
