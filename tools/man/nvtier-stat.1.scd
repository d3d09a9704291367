nvtier-stat(1) "nvtierfs @VERSION@"

# NAME

nvtier-stat - show what an nvtierfs mount is doing

# SYNOPSIS

*nvtier-stat* [*--json* | *--prometheus* | *--top*] [_MOUNTPOINT_] [_INTERVAL_ [_COUNT_]]

# DESCRIPTION

Shows where the data is, what is pending, each tier's hit ratio, compression, NVM
wear, the policy, latency by operation, and anything wrong, unsafe or pointless.
Counters run from the mount. It answers even while the backing device is stalled.

_MOUNTPOINT_ is any path on the mount, and may be left out if there is only one.
Anyone who may enter the mount, and root, may ask.

With _INTERVAL_, in seconds or with a unit (500ms, 10m, 2h, 1d), it prints a line of
rates each period, _COUNT_ times or until interrupted.
The first line covers the time since the mount.

[[ *req/s*
:[ requests from the kernel
|  *logMiB/s*, *log%*
:  appended to the log; how full it is
|  *dram/s*, *dram%*
:  pages read from the DRAM cache; its hit ratio
|  *pages/s*, *pages%*
:  the same for the NVM page tier
|  *back/s*, *rdMiB/s*, *wrMiB/s*
:  reads of the backing tier, and its traffic
|  *rd\_p99us*, *wr\_p99us*
:  99th percentile of reads and writes, in microseconds

Latency is the time that the daemon spends on a request, to within 7%. It leaves
out the trip through the kernel, and reads that the kernel's cache answers.

# FLAGS

*--json*
	Every counter. With _INTERVAL_, one object a line.

*--prometheus*
	Metrics in Prometheus's text format. With no _MOUNTPOINT_, of all mounts.

*--top*
	The summary, redrawn with rates each _INTERVAL_, 1 by default. *q* quits and
	the arrow keys scroll.

*-h*, *--help*, *-V*, *--version*
	Show the help or the version.

# EXIT STATUS

0 on success, 1 if a daemon could not be asked, 2 for bad usage.

# SEE ALSO

*mount.nvtierfs*(8), *nvtier-ctl*(1), *iostat*(1)
