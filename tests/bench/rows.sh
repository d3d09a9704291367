# shellcheck shell=bash disable=SC2034,SC2154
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

row_log-commit() {
	start_system "$(sized_log)"
	bench_load -n 16 stream-write "$dir" >/dev/null
	settle
	measure -s "${flag[seconds]}" -n "$(enough_to_wrap)" -r 4096 log-commit "$dir" | record log-commit
}

# A record of 256 bytes takes 448 of the log.
appends() {
	start_system "$(sized_log)"
	measure -s "${flag[seconds]}" -n $(($(enough_to_wrap) * $2)) "$1" "$dir" | record "$1"
}

# With no NVM a lap of synced appends would take a quarter of a minute.
row_append-commit() { if [[ $system == pmem* ]]; then appends append-commit 10; else appends append-commit 1; fi; }
row_append() { appends append 10; }

transactions() {
	start_system "$(sized_log)"
	measure -s "${flag[seconds]}" -n "$(enough_to_wrap)" -t "$1" "$dir" | record "$1"
}

row_sqlite() { transactions sqlite; }
row_maildir() { transactions maildir; }

prepare_volume() { make_slow_volume 1024; }

# The log stays on the fast disk, or on emulated pmem.
row_volume() {
	start_system "$(sized_log),backing=$scratch/slow/files"
	if ! is_nvtierfs; then
		dir=$scratch/slow/files
		mkdir "$dir"
	fi
	limit 3000 125
	measure -s "${flag[seconds]}" -n "$(enough_to_wrap)" -t sqlite "$dir" | record volume
	limit 0 0
	leftovers=("$scratch/slow/files")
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
	if is_nvtierfs; then "${run[@]}" bench_load -n $((2 * file_pages)) -r "$file_pages" "$2" "$dir" >/dev/null; fi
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

# The floor keeps no names and no data, tmpfs has no direct reads, and only ext4 has a slow volume.
row_applies() {
	case $row:$system in
	log-commit:* | commit*:* | append*:*) ;;
	read-*:tmpfs | stream:tmpfs) return 1 ;;
	read-*:* | reread:* | stream:*) ;;
	volume:ext4 | volume:pmem* | volume:no-nvm*) ;;
	volume:* | *:floor*) return 1 ;;
	esac
}
