#!/bin/bash
# setup.sh CASE: reaching a bucket, and what is said when that fails.
# shellcheck disable=SC2154 source=tests/bucket/lib.sh
source "$(dirname "$0")/lib.sh"

# refuses PATTERN OPTIONS: says why, shows no secret, and leaves nothing anywhere.
refuses() {
	local before
	before=$(objects)
	expect_refusal "$1" "create,backing=$url,$s3,$2"
	if mount.nvtierfs "$store" "$mnt" -o "create,backing=$url,$s3,$2" 2>&1 | grep -E "$s3_secret|hunter2"; then
		fail "a secret is shown"
	fi
	[[ ! -e $store ]] || fail "$2 made $store"
	expect_equal "the bucket" "$(objects)" "$before"
}

case_refusals() {
	write_credentials "$scratch/wrong" hunter2
	refuses "refuses the credentials from $scratch/wrong" "s3_credentials=$scratch/wrong"
	refuses "cannot read the credentials" "s3_credentials=$scratch/absent"
	refuses "lack aws_access_key_id" "s3_credentials=$key"
	refuses "no bucket absent" backing=s3://absent/data
	refuses "takes no credentials" backing=s3://tester:hunter2@tests/data
	refuses "takes no credentials" "s3_endpoint=http://tester:hunter2@127.0.0.1:$s3_port"
	refuses "not a bucket's name" backing=s3://
	refuses "takes a directory or s3://" "backing=$endpoint/tests"
	refuses "need backing=s3://" "backing=$scratch/directory"
	refuses "is not trusted" "s3_endpoint=https://127.0.0.1:$s3_tls_port"
	rules moved=1
	refuses "add s3_region=eu-west-3" ""
	rules lax=1
	refuses "ignores If-None-Match" ""
	rules drop=100
	refuses "cannot reach $endpoint" s3_timeout=1
	rules
	expect_error "holds no store" restore "$url" "$store" -o "$s3"
	put_object photo.jpg "$key"
	refuses "holds other data, such as 'photo.jpg'" ""
	delete_object photo.jpg

	store=$scratch/owner mount_new
	refuses "belongs to another store" ""
	store=$scratch/owner
	unmount_store
	expect_refusal "cannot become a directory" "backing=$store/spool"
	expect_refusal "not as this store left it" "backing=$url/elsewhere"
	expect_refusal "refuses the credentials" "s3_credentials=$scratch/wrong"
	mount_existing
	finish
}

# works PREFIX OPTIONS
works() {
	store=$scratch/store$RANDOM$RANDOM
	mount_store "backing=$url/$1,$uncached,segment_size=256K,$2"
	cp -r "$model/." "$mnt"
	drain
	expect_model
	finish
}

case_ways() {
	noise 600K >"$model/file"
	works 'odd name+&%?#é/' "$s3"
	works virtual "$s3,s3_endpoint=${endpoint/127.0.0.1/localhost},s3_addressing=virtual"
	expect "requests with no bucket in their path" "$(requests "^PUT /$prefix/virtual/") > 0"
	AWS_CA_BUNDLE=$NVTIERFS_S3/certificate.pem works tls "$s3,s3_endpoint=https://127.0.0.1:$s3_tls_port"

	store=$scratch/none expect_refusal "no credentials" "s3_endpoint=$endpoint,backing=$url/none,create"
	AWS_ACCESS_KEY_ID=tester AWS_SECRET_ACCESS_KEY=$s3_secret works variables "s3_endpoint=$endpoint"
	mkdir "$HOME/.aws"
	write_credentials "$HOME/.aws/credentials" hunter2
	sed s/default/other/ "$scratch/credentials" >>"$HOME/.aws/credentials"
	AWS_PROFILE=other works profile "s3_endpoint=$endpoint"

	# This server takes no notice of a token, but the signature covers it.
	echo "aws_session_token = hunter2" >>"$scratch/credentials"
	works token "$s3"
	expect "requests with a token" "$(requests 'with a token') > 0"
}

case_renewal() {
	mount_new
	unmount_store
	write_credentials "$scratch/credentials" hunter2
	rules drop=100
	mount_existing s3_timeout=1
	rules
	expect_error "refuses the credentials" drain
	expect_warning "refuses the credentials"
	write_credentials "$scratch/credentials" "$s3_secret"
	drain
	finish
}

case_clock() {
	local library
	library=$(find /usr/lib -name libfaketimeMT.so.1 | head -1)
	[[ $library ]] || skip "libfaketime is not installed"
	FAKETIME=-2h FAKETIME_DONT_FAKE_MONOTONIC=1 NO_FAKE_STAT=1 LD_PRELOAD=$library \
		timeout 60 mount.nvtierfs "$store" "$mnt" -o "create,backing=$url,$s3,supervise=no"
	own "$(counter pid)"
	expect "retries" "$(counter bucket.retries) > 0"
	finish
}

run_bucket_case "$@"
