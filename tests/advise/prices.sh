#!/bin/bash
# Device figures from flags and from a price file.
# shellcheck source=tests/advise/lib.sh
source "$(dirname "$0")/lib.sh"
enter_scratch
echo 1 >trace

nvm_figures() {
	nvtier-advise simulate trace --dram 0 --json "$@" | jq -r '[.devices.nvm[] + 0] | join(" ")'
}

# reads_as FIGURES TEXT [FLAGS]
reads_as() {
	printf %b "$2" >prices
	expect_equal "$2" "$(nvm_figures "${@:3}" --prices prices)" "$1"
}

refuses() {
	printf %b "$2" >prices
	expect_status 1 "prices: $1" nvm_figures --prices prices
}

expect_equal "the defaults" "$(nvm_figures)" "1 100 200 10737418240"
wanted="2.5 300 1500 2147483648"
expect_equal "flags" "$(nvm_figures --price dram=1,NVM=2.5 --read-latency nvm=300ns \
	--write-latency nvm=1.5us --bandwidth nvm=2GB/s)" "$wanted"
header=device,price,read_latency,write_latency,bandwidth
reads_as "$wanted" "$header\nssd,1\nnvm,2.5,300ns,1.5us,2G\n"
reads_as "$wanted" "\xef\xbb\xbfQuote\r\n${header//,/;}\r\n\r\nNVM;2,50;0,3 µs;1,5 us;2048 MiB/s\r\n"
reads_as "2.5 100 200 10737418240" 'Price,Read latency,Device\n"\x242.50",,nvm\n'
reads_as "7 300 200 10737418240" "$header\nnvm,2.5,300ns\n" --price nvm=7

refuses "no header" 'nvm,2\n'
refuses "line 1: column 'speed'" 'device,speed\n'
refuses "line 1: column 'cost' is given twice" 'device,price,cost\n'
refuses "line 2: 'tape' is not dram" "$header\ntape,1\n"
refuses "line 3: 'nvm' is given twice" "$header\nnvm,1\nnvm,2\n"
refuses "line 2: 3 fields" 'device,price\nnvm,2,5\n'
refuses "line 2: '300' is not a latency with its unit" "$header\nnvm,1,300\n"
refuses "line 2: '10' is not a bandwidth" "$header\nnvm,,,,10\n"
for price in 0 -1 nan inf 1e999 1,500 1.2.3 cheap; do
	refuses "line 2: '$price' is not a price" "device;price\nnvm;$price\n"
done
expect_status 2 "--price: 'nvm' is not DEVICE=VALUE" nvm_figures --price nvm
expect_status 2 "--bandwidth: '0G' is not" nvm_figures --bandwidth nvm=0G
