#!/bin/bash
# The frontier of cost against speed, and its knee.
# shellcheck source=tests/advise/lib.sh
source "$(dirname "$0")/lib.sh"
enter_scratch

skewed_blocks 20000 4000 >trace
# Over a disk, DRAM is hardly faster than NVM, at ten times the price.
recommend() { nvtier-advise recommend trace --backing hdd --price dram=10240,nvm=1024 "$@"; }

for flags in "--budget 1000" "--budget 1000 --rank per-dollar" "--budget 3" "--budget 0.001"; do
	# shellcheck disable=SC2086
	recommend $flags --json >out
	# shellcheck disable=SC2016
	expect_json "$flags: what nothing cheaper beats" out '.hierarchies as $all |
		(.frontier | map(.cost)) == ([$all[] | . as $one | select(all($all[];
			.cost > $one.cost or .throughput < $one.throughput or .rank == $one.rank or
			(.cost == $one.cost and .throughput == $one.throughput))) | .cost] | unique)'
	# shellcheck disable=SC2016
	expect_json "$flags: the knee" out '(.hierarchies | map(.throughput) | max) as $top |
		.knee == (.hierarchies | map(select(.throughput >= 0.95 * $top)) | min_by(.cost))'
done

recommend --budget 1000 --json >out
expect_json "the knee saves money" out '.knee.cost < .hierarchies[0].cost / 2'
recommend --budget 1000 >text
expect_match "the lead" "$(sed -n 3p text)" "^The knee: .* for .$(printf %.2f "$(jq .knee.cost out)"), at "
expect_equal "its options" "$(sed -n 4p text)" "Mount with -o $(jq -r .knee.mount_options out)"
expect_equal "its row" "$(awk '/knee$/ { print $1 }' text)" "$(jq .knee.rank out)"

ranks=$(awk '/^ +[0-9]+ / { print $1 }' text | paste -sd,)
jq "{frontier, rows: [.hierarchies[($ranks) - 1]]}" out >shown
expect_json "the rows" shown '(.rows | length | . > 3 and . <= 10) and .rows - .frontier == []
	and .rows[-1] == .frontier[-1] and (.frontier | length) > 10'
expect_json "no near-ties up to the knee" shown '.rows[:-1] | map(.throughput) |
	[.[:-1], .[1:]] | transpose | all(.[0] < 0.95 * .[1])'
expect_equal "--rank lists the best" \
	"$(recommend --budget 1000 --rank throughput | awk '/^ +[0-9]+ / { print $1 }')" "$(seq 10)"

for _ in 1 2 3; do seq 256; done >trace
recommend --budget 100 --policy lru --set nvm_admission=no,dw=0.00001,nr=1 --json >out
expect_equal "the policy's options" "$(jq -r .knee.mount_options out)" \
	dram=0,nvm_size=131M,log_size=128M,policy=lru,dw=0.00001,nr=1,nvm_admission=no
