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

# Units in the header, the usual names, and columns that are none of the advisor's business.
printf 'Device,Price ($/GB),Read latency (us),Remarks\nRAM,4,0.1,quoted in May\n' >prices
nvtier-advise recommend trace --budget 50 --json --prices prices >out 2>said
expect_json "a spreadsheet" out '.devices.dram | .dollars_per_gib == 4 and .read_latency_ns == 100'
expect_match "what was used" "$(cat said)" "as price in dollars a GiB, .* as read latency in us$"
expect_match "what was not" "$(cat said)" "prices: ignoring 'Remarks'$"
reads_as "$wanted" 'Tier,USD per TB,read_latency_ns,Write [ms],Throughput in MB/s
PMem,2560,300,0.0015,2048\n'
reads_as "$wanted" 'Name,Type,Cost (cents/GiB),Read (\xb5s),Write (us),BW (GB/s),Capacity
Acme 9,Persistent memory,250,0.3,1500ns,2,512G\n'
reads_as "2.5 100 200 10737418240" 'device,notes,price,read\nssd,"two\nlines",1\nnvm,,\x242560/TB,n/a\n'
reads_as "2.5 100 200 10737418240" 'Device prices\n\ndevice Price ($/TB)\nnvm \x242560\n'
for rate in 6Gb/s 6Gbps 6gbps '6 Gbit/s' 6000Mb/s; do
	reads_as "1 100 200 750000000" "device,bandwidth\nnvm,$rate\n"
	expect_status 0 "is taken for bits" nvm_figures --prices prices
done
reads_as "1 100 200 750000000" 'device,Bandwidth (Gb/s)\nnvm,6\n'
expect_equal "bits in a flag" "$(nvm_figures --bandwidth nvm=6Gb/s)" "1 100 200 750000000"
for rate in 2GBps 2Gi 2gib/s '2 GByte/sec' 2gb/s; do
	reads_as "1 100 200 2147483648" "device,bandwidth\nnvm,$rate\n"
done
expect_status 0 "'2gb/s' is taken for bytes" nvm_figures --prices prices
reads_as "2 100 200 10737418240" 'device,Price (€)\nnvm,2\n'
expect_status 0 "is not converted" nvm_figures --prices prices

refuses "line 1: column 'Latency' is ambiguous" 'device,price,Latency\nnvm,1,5us\n'
refuses "line 1: column 'Read bandwidth' is ambiguous" 'device,price,Read bandwidth\n'
refuses "line 1: column .* '.*month' is not a unit of price" 'device,Price ($/GB/month)\n'
refuses "line 1: column .* 'MB/s' is not a unit of read latency" 'device,Read (MB/s)\n'
refuses "line 1: beside 'Capacity', column 'Price'" 'Device,Capacity,Price\nssd,1T,80\n'
refuses "line 1: beside 'GB', column 'price'" 'device,price,GB\nssd,100,1000\n'
refuses "line 1: column 'unit' gives units" 'device,price,unit\nssd,80,$/TB\n'
refuses "line 1: no column is price" 'device,colour\nssd,red\n'
refuses "line 2: 'NVMe' could be nvm or ssd" 'device,price\nNVMe,1\n'
refuses "line 3: 'memory' is given twice" 'device,price\nRAM,1\nmemory,2\n'
refuses "line 2: '6GBPS' is not a bandwidth" 'device,bandwidth\nssd,6GBPS\n'
refuses "line 2: beside decimal commas, '2.000'" 'device;BW (MB/s)\nssd;2.000\nhdd;99,5\n'
refuses "line 2: a quotation mark" 'device,price,notes\nssd,1,"open\nnvm,2,\n'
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
