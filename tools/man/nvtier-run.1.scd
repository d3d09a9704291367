nvtier-run(1) "nvtierfs @VERSION@"

# NAME

nvtier-run - run a program with the nvtierfs in-process client

# SYNOPSIS

*nvtier-run* _COMMAND_ [_ARGUMENT_...]

# DESCRIPTION

Becomes _COMMAND_, with a library added to the end of *LD\_PRELOAD*. Its reads,
writes and syncs of files on nvtierfs, and those of all that it starts, then go to
the daemon through shared memory. Other files are not affected.

Whatever is unusual goes through the kernel as before, and so do stdio, io\_uring,
libaio, and Go, static and setuid programs. *nvtier-stat*(1) shows how many calls
took each way, and why. docs/client.md lists the few differences from the system
calls, and has a systemd unit.

# FLAGS

*-h*, *--help*, *-V*, *--version*
	Show the help or the version.

# EXIT STATUS

That of _COMMAND_; 125 if *nvtier-run* itself fails, 126 if _COMMAND_ cannot be run,
127 if it is not found.

# SEE ALSO

*libnvtier*(3), *mount.nvtierfs*(8), *ld.so*(8)
