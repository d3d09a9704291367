# shellcheck shell=bash disable=SC2154,SC2034,SC2120
# A prefix of its own on the test server, behind a proxy. Source it after lib.sh.

# use_bucket: sets $url, and $s3 to the options that reach it. NVTIERFS_S3 is the link that
# tests/bucket/server was given; without it, the test starts a server for itself.
use_bucket() {
	local name
	if [[ -z ${NVTIERFS_S3-} ]]; then
		NVTIERFS_S3=$scratch/server
		defer "$tests_dir/bucket/server" stop "$NVTIERFS_S3"
		"$tests_dir/bucket/server" start "$NVTIERFS_S3" || exit
	fi
	[[ -e $NVTIERFS_S3/settings ]] || skip "there is no S3 server"
	# shellcheck disable=SC1091
	source "$NVTIERFS_S3/settings"
	# Nothing of the user's may be used, or reached.
	for name in "${!AWS_@}"; do unset "$name"; done
	export no_proxy='*' HOME=$scratch

	s3_proxy "$s3_port" "$scratch/rules" "$scratch/requests" >"$scratch/port" &
	own $!
	disown $!
	wait_until 10 test -s "$scratch/port"
	endpoint=http://127.0.0.1:$(<"$scratch/port")
	prefix=${scratch##*/} url=s3://tests/${scratch##*/}
	write_credentials "$scratch/credentials" "$s3_secret"
	s3=s3_endpoint=$endpoint,s3_credentials=$scratch/credentials
}

# write_credentials FILE SECRET
write_credentials() { printf '[default]\naws_access_key_id = tester\naws_secret_access_key = %s\n' "$2" >"$1"; }

# rules [RULE...]: as proxy.c lists them.
rules() {
	echo "$*" >"$scratch/rules.new"
	mv "$scratch/rules.new" "$scratch/rules"
}

# requests [PATTERN]: how many have reached the proxy.
requests() { grep -cE -- "${1-}" "$scratch/requests" || true; }

s3_curl() {
	curl -sSf --max-time 120 --user "tester:$s3_secret" --aws-sigv4 aws:amz:us-east-1:s3 \
		-H 'x-amz-content-sha256: UNSIGNED-PAYLOAD' --expect100-timeout 0.001 "$@"
}

# These go past the proxy. A NAME is below the prefix.
object_url() { echo "http://127.0.0.1:$s3_port/tests/$prefix/$1"; }
get_object() { s3_curl "$(object_url "$1")"; }
put_object() { s3_curl -T "$2" "$(object_url "$1")"; }
delete_object() { s3_curl -X DELETE "$(object_url "$1")"; }

# objects [FOLDER]: "SIZE NAME" of the first thousand.
objects() {
	s3_curl "http://127.0.0.1:$s3_port/tests?list-type=2&prefix=$prefix%2F${1-}" |
		sed 's/<Contents>/\n/g' | sed -nE "s|^<Key>$prefix/([^<]*)<.*<Size>([0-9]+)<.*|\2 \1|p"
}

object_names() { objects "$@" | cut -d' ' -f2; }
object_bytes() { objects "$@" | awk '{ sum += $1 } END { print sum + 0 }'; }
