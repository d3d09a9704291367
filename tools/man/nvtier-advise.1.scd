nvtier-advise(1) "nvtierfs @VERSION@"

# NAME

nvtier-advise - size the tiers of nvtierfs from a trace

# SYNOPSIS

*nvtier-advise simulate* _TRACE_ *--dram* _SIZE_ *--nvm* _SIZE_ [*--policy* _POLICY_] [*--json*]

*nvtier-advise recommend* _TRACE_ *--budget* _DOLLARS_ [*--html* _FILE_] [*--json*]

# DESCRIPTION

Replays a trace through the daemon's own cache policies, starting with empty
caches. *simulate* gives each tier's hits and writes for one hierarchy.
*recommend* tries the hierarchies of DRAM, NVM and SSD, in powers of two, that a
budget buys, and shows the frontier of cost against speed. It leads with the
knee, the cheapest within 5% of the top speed, and its mount options.

The hit ratio is of reads. Throughput counts the devices' time alone, one block at
a time: it compares hierarchies and does not predict a mount's speed.

_TRACE_ is a recording by *nvtier-ctl trace*, the default output of *blkparse*(1),
an iolog of *fio*(1) in version 2 or 3, a list of 4 KiB block numbers, or a CSV
block trace with a header; *-* is standard input. A header names the position
*offset* (bytes), *lba*, *lbn* or *sector* (512 bytes) or *block* (4 KiB), and
may name a *length* or *size* (bytes), an *op* (R or W), and a *file* or *device*.
A name may carry a unit, as in *Size (KB)*.

Standard error says which columns and units were used and which were ignored. A
column that is in doubt is refused by name.

# FLAGS OF SIMULATE

*--dram* _SIZE_, *--nvm* _SIZE_
	The DRAM cache and the NVM page tier, each of exactly _SIZE_/4096 blocks.
	0, or leaving one out, turns that tier off. The log is not part of *--nvm*.

# FLAGS OF RECOMMEND

*--budget* _DOLLARS_
	The most that the three devices may cost together.

*--rank* *throughput*|*per-dollar*
	List the best by this measure instead of the frontier. Of equals, the cheaper
	comes first.

*--data* _SIZE_
	The data to store, if that is more than the trace touches.

*--top* _COUNT_
	List so many of the best instead of the frontier; 10 with *--rank* alone.
	*--json* lists every hierarchy.

*--html* _FILE_
	Also write a self-contained report with miss-ratio and cost curves.

*--exact*
	Replay every block of a long trace instead of a sample.

# FLAGS OF BOTH

*--json*
	Print JSON, in which *hit_ratio* runs from 0 to 1.

*--policy* _POLICY_, *--set* _OPTION_=_VALUE_,...
	The mount's *policy*, and its *dr*, *dw*, *nr*, *nw* and *nvm_admission*.

*--columns* _NAME_,...
	Names for the trace's fields, if it has no header or one with other names. An
	empty name ignores its field.

*--backing* *ssd*|*hdd*
	The lowest tier; *ssd* by default.

*--price*, *--read-latency*, *--write-latency*, *--bandwidth* _DEVICE_=_VALUE_,...
	Override a figure of *dram*, *nvm*, *ssd* or *hdd*: dollars a GiB, a time such
	as 300ns, or a rate such as 2GB/s or 6Gbit/s.

*--prices* _FILE_
	The same from a table, with the columns *device* and any of *price*,
	*read_latency*, *write_latency* and *bandwidth*. Units may stand in the header,
	as in *Price ($/TB)*. Flags win over it.

*-h*, *--help*, *-V*, *--version*
	Show the help or the version.

# EXAMPLE

```
nvtier-ctl trace /data day.csv 86400
nvtier-advise recommend day.csv --budget 500 --price dram=4 --html day.html
blkparse -i sda | nvtier-advise recommend - --budget 500
```

# EXIT STATUS

0 on success, 1 for a bad file or a budget that buys nothing, 2 for bad usage.

# SEE ALSO

*nvtier-ctl*(1), *nvtier-stat*(1), *mount.nvtierfs*(8)
