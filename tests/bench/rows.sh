# shellcheck shell=bash disable=SC2154
# The workloads. Each row_ function starts $system, measures it and records one or more lines.

# The default proportion of log to page tier.
sized_log() { echo "log_size=$log_bytes,nvm_size=$((4 * log_bytes))"; }

# Enough operations of 4 KiB or more to wrap the log --laps times.
enough_to_wrap() {
	if is_nvtierfs; then echo $((flag[laps] * log_bytes / 4096 + 1)); else echo 1; fi
}

fill_data() {
	bench_load -n "$file_mib" "$@" stream-write "$dir" >/dev/null
	settle
}

# commits LINE JOBS [-t]
commits() {
	start_system "$(sized_log)"
	fill_data -j "${@:2}"
	measure -s "${flag[seconds]}" -n "$(enough_to_wrap)" -r $((file_pages / $2)) -j "${@:2}" \
		commit "$dir" | record "$1"
}

row_commit() { commits commit 1; }
row_commit4() { commits commit4 4; }
row_commit-text() { commits commit-text 1 -t; }
row_commit4-text() { commits commit4-text 4 -t; }

transactions() {
	start_system "$(sized_log)"
	measure -s "${flag[seconds]}" -n "$(enough_to_wrap)" -t "$1" "$dir" | record "$1"
}

row_sqlite() { transactions sqlite; }
row_maildir() { transactions maildir; }

prepare_pgbench() {
	postgres_prepare
	postgres_create "$scratch/cluster"
	postgres_start "$scratch/cluster"
	pgbench --initialize --quiet --scale="${flag[pgbench-scale]}" 2>/dev/null
	postgres_stop
}

row_pgbench() {
	local clients seconds
	seconds=$(jq -n "${flag[seconds]} | ceil")
	start_system "$(sized_log)"
	cp -a "$scratch/cluster" "$dir/cluster"
	find "$dir/cluster" -type f -exec cat {} + >/dev/null
	postgres_start "$dir/cluster"
	sql "select count(*) from pgbench_accounts" >/dev/null
	settle
	for clients in 1 4; do
		measure command / pgbench -n -c "$clients" -T "$seconds" --log --log-prefix="$shm/pgbench" \
			>"$scratch/result"
		cut -d' ' -f3 "$shm"/pgbench.* | jq -sc --slurpfile run "$scratch/result" 'sort | $run[0] +
			{operations: length, p50_us: .[length / 2 | floor], p99_us: .[length * 0.99 | floor]}' |
			record "pgbench$clients"
		rm "$shm"/pgbench.*
	done
	postgres_stop
}

prepare_tree() {
	tar -C "${flag[tree]}" --transform='s,^\.,tree,S' -cf "$scratch/tree.tar" .
	tree_entries=$(tar -tf "$scratch/tree.tar" | wc -l)
}

# tree_phase LINE COMMAND...
tree_phase() {
	measure command "$dir" "${@:2}" | jq -c ".operations = $tree_entries | del(.p50_us, .p99_us)" |
		tee -a "$scratch/phases" | record "$1"
}

row_tree() {
	start_system "$(sized_log)"
	: >"$scratch/phases"
	tree_phase untar tar -xf "$scratch/tree.tar"
	tree_phase stat find tree -printf '%s %T@\n'
	tree_phase remove rm -r tree
	jq -sc '. as $phases | reduce ("seconds", "cpu_seconds", "requests", "laps") as $key
		(.[0]; .[$key] = ($phases | map(.[$key]) | add))' "$scratch/phases" | record tree
}

# This wraps the default log many times, so it runs on the defaults.
row_stream() {
	start_system rw
	measure -n "$stream_mib" stream-write "$dir" | record stream-write
	make_cold rw
	measure -n "$stream_mib" stream-read "$dir" | record stream-read
}

# reads LINE WORKLOAD: an untimed pass first fills whatever cache serves them.
reads() {
	bench_load -n "$file_mib" stream-read "$dir" >/dev/null
	if is_nvtierfs; then bench_load -n $((2 * file_pages)) -r "$file_pages" "$2" "$dir" >/dev/null; fi
	measure -s "${flag[seconds]}" -r "$file_pages" "$2" "$dir" | record "$1"
}

# policy=logging leaves the page tier unused, so that every hit is a DRAM hit.
row_read-dram() {
	start_system "$(sized_log),policy=logging,dram=$((4 * file_mib))M"
	fill_data
	reads read-dram direct-read
}

row_read-pages() {
	start_system "log_size=$log_bytes,nvm_size=$((log_bytes + (2 * file_mib + 16 << 20))),dram=0"
	fill_data
	if is_nvtierfs; then nvtier-ctl warm "$dir/data" >/dev/null; fi
	reads read-pages direct-read
}

row_reread() {
	start_system "$(sized_log)"
	fill_data
	reads reread read
}

# The floor keeps no names and no data, so only some rows mean anything on it.
row_applies() {
	case $row:$system in
	sqlite:floor* | pgbench:floor* | maildir:floor* | tree:floor*) return 1 ;;
	esac
}
