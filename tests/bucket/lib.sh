# shellcheck shell=bash disable=SC2120
# What the tests of a bucket share.

# shellcheck source=tests/repair/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/../repair/lib.sh"
# shellcheck source=tests/bucket/s3.sh
source "$tests_dir/bucket/s3.sh"

# With no caches, every read shows what the backing has.
uncached=log_size=4M,nvm_size=4M,dram=0,kernel_cache=no

run_bucket_case() {
	declare -F "case_${1-}" >/dev/null || fail "usage: $0 CASE"
	begin 150
	use_bucket
	model=$shm/model key=$scratch/key
	mkdir "$model"
	echo "correct horse" >"$key"
	"case_$1"
}

# mount_new [OPTIONS]
mount_new() { mount_store "backing=$url,$s3,$uncached,segment_size=256K${1:+,$1}"; }

lose_machine() {
	kill_daemon
	rm -r "$store"
}

# restore_and_mount [OPTIONS]
restore_and_mount() {
	restore "$url" "$store" -o "$s3${1:+,$1}"
	mount_existing dram=0,kernel_cache=no
}

counter_is() { [[ $(counter "$1") == "$2" ]]; }
is_caught_up() { counter_is backing.behind_ns 0; }
newest_pack() { object_names pack | tail -1; }

# spoil NAME OFFSET: inverts a bit of an object, and keeps the true one in $scratch/true.
spoil() {
	get_object "$1" >"$scratch/true"
	cp "$scratch/true" "$scratch/false"
	invert_bit "$scratch/false" "$2"
	put_object "$1" "$scratch/false"
}
