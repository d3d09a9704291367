# shellcheck shell=bash disable=SC2154
# What the benchmark commands share.

bench_dir=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
# shellcheck source=tests/mount/rigs.sh
source "$bench_dir/../mount/rigs.sh"

# shellcheck source=tests/bench/volumes.sh
source "$bench_dir/volumes.sh"

# parse_flags ARGUMENTS...: `--name VALUE` or `--name=VALUE` replaces the default in ${flag[name]}.
parse_flags() {
	local name
	while (($#)); do
		[[ $1 != --*=* ]] || set -- "${1%%=*}" "${1#*=}" "${@:2}"
		name=${1#--}
		if [[ $name == help ]]; then
			usage
			exit
		fi
		[[ $1 == --?* && -v flag[$name] ]] || fail "unknown flag '$1': see --help"
		(($# > 1)) || fail "$1 needs a value"
		flag["$name"]=$2
		shift 2
	done
}

# expect_among WHAT CHOSEN KNOWN: both are lists joined by commas.
expect_among() {
	local name
	for name in ${2//,/ }; do
		[[ ,$3, == *,$name,* ]] || fail "unknown $1 '$name': choose among $3"
	done
}

bytes() { numfmt --from=iec "${1^^}"; }

# Starts $results, a file of one JSON object a line, in the --output folder.
open_results() {
	command -v bench_load >/dev/null ||
		fail "bench_load is not built: use -DBUILD_TESTING=ON, or set NVTIERFS_BIN"
	output=${flag[output]:-$(dirname "$(command -v bench_load)")/../bench-results}
	mkdir -p "$output"
	output=$(realpath "$output")
	results=$output/$1.jsonl
	: >"$results"
}

describe_machine() {
	local cpu
	cpu=$(awk -F': ' '/^model name/ { print $2; exit }' /proc/cpuinfo)
	echo "$(nproc) cores (${cpu:-$(uname -m)}), $(free -g | awk '/^Mem/ { print $2 }') GiB," \
		"Linux $(uname -r), $(findmnt -no FSTYPE -T "$scratch") on $(findmnt -no SOURCE -T "$scratch")"
}

# mount_nvtierfs SYSTEM OPTIONS: the system begins with pmem or no-nvm. The user's --options come last.
mount_nvtierfs() {
	medium='file'
	[[ $1 != pmem* ]] || medium=emulated
	mount_store "supervise=yes,$2${flag[options]:+,${flag[options]}}"
}

# forget_pages DIRECTORY...: drops these files, and no others, from the kernel's page cache.
forget_pages() {
	sync -f "$@"
	find "$@" -type f -size +1M -exec dd if={} iflag=nocache count=0 status=none ';'
}

# Leaves nothing for the disk to do during the next measurement.
remove_data() {
	rm -rf "$store" "${shm:?}"/*
	sync -f "$scratch" "${store%/*}"
}
