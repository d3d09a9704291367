mount.nvtierfs(8) "nvtierfs @VERSION@"

# NAME

mount.nvtierfs - mount a tiered, compressed filesystem with a persistent-memory log

# SYNOPSIS

*mount.nvtierfs* _STORE_ _MOUNTPOINT_ [*-sfnvrw*] [*-N* _NAMESPACE_] [*-o* _OPTIONS_]

*mount -t nvtierfs* [*-o* _OPTIONS_] _STORE_ _MOUNTPOINT_

# DESCRIPTION

Mounts the filesystem kept in the directory _STORE_. Writes go to a log on NVM,
then to compressed, checksummed segments in a directory or a bucket. Reads are
cached in DRAM and in the rest of the NVM. With no options a file in _STORE_
stands in for the NVM.

The command returns once the mount is serving, or with the error. Mounting
recovers from a crash by itself. A store that is mounted is refused; one whose
last daemon is still draining is waited for.

A mount by root is open to all users, under the usual permission checks. An
ordinary user mounts through *fusermount3*(1), on a directory they may write to.

*umount*(8) returns at once and the daemon drains behind it; *nvtier-ctl umount*
waits for that. SIGTERM, SIGINT and SIGHUP make the daemon unmount and drain. If
it is killed, a supervisor starts another and programs only pause. With no
supervisor, or once that has given up, the mount point answers "Transport
endpoint is not connected": unmount it with *fusermount3 -uz* and mount again.

# FLAGS

*-o* _OPTIONS_
	A list joined by commas. Double quotes protect a comma in a value.

*-r*, *-w*
	The same as *-o ro* and *-o rw*.

*-f*
	Dry run: check everything, write and mount nothing.

*-s*
	Pass over unknown options.

*-v*
	Say what was done.

*-N* _NAMESPACE_
	Mount in the mount namespace that this file names.

*-n*, *-t* _TYPE_
	Accepted from *mount*(8); no effect.

*-h*, *--help*, *-V*, *--version*
	Show the help or the version.

# OPTIONS

Sizes are binary: 512M, 1Gi, 1.5GiB. A number with no unit is bytes. A size above 0
and under 1M draws a warning, unless the option has a minimum of its own. Values other
than paths may be in any letter case.

## Opening the store

; generated: flag-options
; end

## Fixed while mounted

; generated: fixed-options
; end

## Live

*nvtier-ctl set* and *remount* change these, until the next mount.

; generated: live-options
; end

## Generic

The generic options of *mount*(8) work too. With *nofail*, a _STORE_ that does
not exist is not an error. *remount* changes *ro*, *rw*, *nosuid*, *nodev*,
*noexec* and what *nvtier-ctl set* can change, but a store opened with *ro* stays
read-only. *allow\_other* opens an ordinary user's mount to others, if
_/etc/fuse.conf_ permits it.

# ENVIRONMENT

*AWS\_ACCESS\_KEY\_ID*, *AWS\_SECRET\_ACCESS\_KEY*, *AWS\_SESSION\_TOKEN*
	A bucket's credentials, unless *s3\_credentials* names a file.

*AWS\_PROFILE*
	The section of that file, or of _~/.aws/credentials_, to use.

*AWS\_CA\_BUNDLE*
	A file of certificate authorities to trust instead of the system's.

# EXIT STATUS

0 on success, 1 for a bad flag or option, 2 for a system error, 32 if the mount
failed. With *foreground*, 32 also if the daemon could not drain.

# EXAMPLES

```
mkdir -p /srv/data /srv/db
mount -t nvtierfs -o create /var/lib/nvtierfs/data /srv/data
mount -t nvtierfs -o create,nvm=/mnt/pmem/db.nvm,nvm_size=8G /ssd/db /srv/db
```

In _/etc/fstab_:

```
/ssd/db  /srv/db  nvtierfs  nofail,x-systemd.requires-mounts-for=/mnt/pmem  0  0
```

# SEE ALSO

*nvtier-stat*(1), *nvtier-ctl*(1), *nvtier-advise*(1), *fsck.nvtierfs*(8), *mount*(8)
