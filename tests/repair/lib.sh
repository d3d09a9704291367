# shellcheck shell=bash disable=SC2120
# What the tests of damage and repair share. The time limit of `begin` covers every command.

# shellcheck source=tests/tools/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/../tools/lib.sh"
# shellcheck source=tests/fixture/common.sh
source "$tests_dir/fixture/common.sh"

# run_case NAME: the function case_NAME is the test.
run_case() {
	declare -F "case_${1-}" >/dev/null || fail "usage: $0 CASE"
	begin 90
	model=$shm/model
	mkdir "$model"
	"case_$1"
}

# mount_existing [OPTIONS]: without create, as an operator would after the first time.
# There is no supervisor, so that a kill is a crash.
mount_existing() {
	timeout 60 mount.nvtierfs "$store" "$mnt" -o "noatime,supervise=no${1:+,$1}"
	daemon=$(counter pid)
	own "$daemon"
}

# expect_refusal PATTERN [OPTIONS]
expect_refusal() {
	local said status=0
	said=$(timeout 60 mount.nvtierfs "$store" "$mnt" -o "noatime${2:+,$2}" 2>&1) || status=$?
	if is_mounted; then own "$(counter pid)"; fi
	expect_equal "exit status of the mount ($said)" "$status" 32
	expect_match "the refusal" "$said" "$1"
}

# add_files FOLDER COUNT BYTES: the same new files in $mnt and in $model.
add_files() {
	mkdir "$model/$1"
	noise $(($2 * $3)) | split -b "$3" -d -a 4 - "$model/$1/"
	cp -r "$model/$1" "$mnt"
}

# remove_files FOLDER PATTERN
remove_files() { find "$model/$1" "$mnt/$1" -type f -name "$2" -delete; }

expect_model() { diff -rq "$model" "$mnt" >&2 || fail "the files are not as they were written"; }

# invert_bit FILE OFFSET
invert_bit() {
	local byte
	byte=$(od -An -tu1 -j "$2" -N1 "$1")
	printf %b "\\x$(printf %02x $((byte ^ 16)))" | dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}

# largest FOLDER PATTERN
largest() { find "$1" -name "$2" -printf '%s %p\n' | sort -n | tail -1 | cut -d' ' -f2-; }

# newest FOLDER PATTERN: of files that are numbered.
newest() { find "$1" -name "$2" | sort | tail -1; }

# replace FOLDER COPY: the folder itself stays, since its identity is the store's.
replace() {
	find "$1" -mindepth 1 -delete
	cp -a "$2/." "$1"
}

# fsck -y leaves no problem.
fsck_repairs() {
	local said status=0
	said=$(timeout 60 fsck.nvtierfs -y "$store" 2>&1) || status=$?
	((status <= 1)) || fail "fsck.nvtierfs -y exits $status: $said"
}

scrub() { timeout 60 nvtier-ctl scrub "$mnt" >&2; }

is_rebuilt() { (($(counter meta.rebuilds) > 0 && $(counter meta.damaged) == 0)); }

restore() { timeout 60 nvtier-ctl restore "$@"; }

warnings() { counter 'warnings | join("\n")'; }

expect_warning() { expect_match "the warnings" "$(warnings)" "$1"; }

expect_no_warning() {
	local said
	said=$(warnings)
	if grep -Eq -- "$1" <<<"$said"; then fail "the warnings are '$said', expected no /$1/"; fi
}

# expect_unchanged FINGERPRINT PATH...
expect_unchanged() { fingerprint "${@:2}" | diff <(echo "$1") - >&2 || fail "changed: ${*:2}"; }
