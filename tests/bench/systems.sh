# shellcheck shell=bash disable=SC2154
# The filesystems under comparison. Each starts empty at $dir, with its data in $store.
# Programs are started with ${run[@]} before them.

# Built with libfuse 2, bindfs takes 4 KiB writes unless told otherwise.
bindfs_options=()
if [[ $(ldd "$(command -v bindfs)" 2>&1) == *libfuse.so.2* ]]; then bindfs_options=(-o big_writes); fi

leftovers=()

is_nvtierfs() { [[ $system == pmem* || $system == no-nvm* ]]; }

is_fuse() { [[ ! $system =~ ^(ext4|xfs|tmpfs)$ ]]; }

serve() {
	"$@" "$mnt" >/dev/null &
	server=$!
	own "$server"
	wait_until 10 mountpoint -q "$mnt"
}

# start_system NVTIERFS_OPTIONS
start_system() {
	dir=$mnt store=$scratch/ext4/store run=()
	[[ $system != *-client ]] || run=(nvtier-run)
	[[ $system != xfs ]] || store=$scratch/xfs/store
	[[ $system != tmpfs ]] || store=$shm/store
	mkdir "$store"
	chmod 755 "$store" "$shm"
	case $system in
	ext4 | xfs | tmpfs) dir=$store ;;
	bindfs) serve bindfs -f "${bindfs_options[@]}" "$store" ;;
	# SQLite's WAL needs mmap, which mergerfs offers only with the page cache on.
	mergerfs) serve mergerfs -f -o allow_other,cache.files=auto-full,minfreespace=1M "$store" ;;
	floor) serve bench_floor ;;
	floor-direct) serve bench_floor --direct-io ;;
	*) mount_nvtierfs "$system" "$1" ;;
	esac
}

stop_system() {
	if is_nvtierfs; then
		unmount_store
	elif is_fuse; then
		fusermount3 -u "$mnt"
		wait "$server"
	fi
	rm -rf "${leftovers[@]}"
	leftovers=()
	remove_data
}

# Finishes the writing that set-up left behind.
settle() {
	if is_nvtierfs; then drain; fi
	sync -f "$store"
}

# make_cold NVTIERFS_OPTIONS: the next read has to come from the disk.
make_cold() {
	if is_nvtierfs; then
		nvtier-ctl evict "$dir/data" >/dev/null
		unmount_store
		mount_nvtierfs "$system" "$1"
	fi
	forget_pages "$store"
	dd if="$dir/data" iflag=nocache count=0 status=none
}

counters() {
	if is_nvtierfs; then nvtier-stat --json "$mnt"; else echo null; fi
}

# Counts any daemon's requests, where perf and the kernel (6.13 or later) allow.
can_trace_requests() { perf stat -a -e fuse:fuse_request_send true >/dev/null 2>&1; }

# measure LOAD_ARGUMENTS...: runs bench_load and prints its result, with the requests it caused.
measure() {
	local tracer=() before result requests=null
	if is_fuse && ! is_nvtierfs && $traceable; then
		tracer=(perf stat -a '-x,' -o "$scratch/requests" -e fuse:fuse_request_send
			--filter "connection == $(stat -c %Ld "$mnt")" --)
	fi
	before=$(counters)
	result=$("${tracer[@]}" "${run[@]}" bench_load "$@")
	[[ -n $result ]] || fail "the workload failed on $system"
	if ((${#tracer[@]})); then requests=$(awk -F, '/fuse:/ { print $1 }' "$scratch/requests"); fi
	jq -c --argjson before "$before" --argjson after "$(counters)" --argjson requests "$requests" '
		def grew(counter): ($after | counter) - ($before | counter);
		. + if $before then {
			requests: grew(.fuse.requests),
			fallbacks: grew(.client.fallbacks),
			laps: (grew(.log.written_bytes) / $after.log.capacity_bytes),
			log_waits: grew(.log.waits),
			dram_hits: grew(.dram.hits),
			page_hits: grew(.pages.hits),
			backing_reads: grew(.backing.reads)
		} else {$requests} end' <<<"$result"
}

# record LINE: files the result on standard input under this line of the table.
record() {
	jq -c --arg line "$1" --arg system "$system" '{$line, $system} + .' | tee -a "$results" |
		jq -r '"\(.line)\t\(.system)\t\(.operations / .seconds | round)/s\tp99 \(.p99_us // "-") us"' >&2
}
