# shellcheck shell=bash disable=SC2154
# Journalled filesystems on loop devices of their own, which can be made as slow as a cloud volume.

throttle=/sys/fs/cgroup/blkio/blkio.throttle
declare -A loop_of

# make_volume NAME ext4|xfs MIB: mounted at $scratch/NAME. The image is written whole, so that the
# filesystem below has nothing to allocate.
make_volume() {
	[[ ! -v loop_of[$1] ]] || return 0
	need_loop
	need "mkfs.$2"
	dd if=/dev/zero of="$scratch/$1.img" bs=1M count="$3" oflag=direct status=none
	loop_of[$1]=$(losetup --find --show --direct-io=on "$scratch/$1.img")
	defer losetup --detach "${loop_of[$1]}"
	case $2 in
	ext4) mkfs.ext4 -q -m 0 -E nodiscard,lazy_itable_init=0,lazy_journal_init=0 "${loop_of[$1]}" ;;
	xfs) mkfs.xfs -q -K "${loop_of[$1]}" ;;
	esac
	mkdir "$scratch/$1"
	mount "${loop_of[$1]}" "$scratch/$1"
}

make_slow_volume() {
	[[ ! -v loop_of[slow] ]] || return 0
	[[ -w $throttle.read_iops_device ]] || skip "there is no blkio.throttle"
	make_volume slow ext4 "$1"
	defer limit 0 0
}

# limit IOPS MIB_A_SECOND: of the slow volume. 0 lifts it.
limit() {
	local way device
	device=$(stat -c %Hr:%Lr "${loop_of[slow]}")
	for way in read write; do
		echo "$device $1" >"$throttle.${way}_iops_device"
		echo "$device $(($2 << 20))" >"$throttle.${way}_bps_device"
	done
}
