#include "tests/mix/paths.h"

#include <fcntl.h>
#include <unistd.h>

#include "tests/mix/movers.h"
#include "tests/mix/random.h"
#include "tests/mix/report.h"
#include "tests/mix/settings.h"
#include "tools/client/nvtier.h"

const struct path paths[] = {
	{"plain", APPENDS, .move_one = move_plain},
	{"vectored", APPENDS | TAKES_FLAGS, .move_one = move_vectored},
	{"direct", DIRECT, .move_one = move_plain},
	{"mapped", MAPPED, .move_one = move_mapped},
	{"splice", 0, .move_one = move_by_splice},
	{"sendfile", 0, .move_one = move_by_sendfile},
	{"copy", 0, .move_one = move_by_copy},
	{"aio", APPENDS | TAKES_FLAGS, .move_all = move_by_aio, aio_is_available},
	{"aio_direct", DIRECT | TAKES_FLAGS, .move_all = move_by_aio, aio_is_available},
	{"uring", APPENDS | TAKES_FLAGS, .move_all = move_by_uring, uring_is_available},
	{"uring_direct", DIRECT | TAKES_FLAGS, .move_all = move_by_uring, uring_is_available},
	{"client", APPENDS | TAKES_FLAGS, .move_one = move_by_client},
	{"client_direct", DIRECT | TAKES_FLAGS, .move_one = move_by_client},
};
const unsigned path_count = sizeof(paths) / sizeof(*paths);

const char *const way_names[WAYS] = {
	[UNSYNCED] = "unsynced",      [BY_FSYNC] = "fsync",   [BY_FDATASYNC] = "fdatasync",
	[BY_MSYNC] = "msync",	      [BY_O_SYNC] = "o_sync", [BY_O_DSYNC] = "o_dsync",
	[BY_RWF_DSYNC] = "rwf_dsync",
};

const struct path *choose_path(unsigned wanted, unsigned unwanted)
{
	uint32_t fitting = 0;

	for (unsigned i = 0; i < path_count; i++)
		if (has(settings.paths, i) && (paths[i].traits & (wanted | unwanted)) == wanted)
			fitting |= 1U << i;
	return fitting ? &paths[any_of(fitting)] : NULL;
}

enum way choose_way(const struct path *path, bool durably)
{
	uint32_t ways = 1U << BY_FSYNC | 1U << BY_FDATASYNC;

	if (path->traits & MAPPED)
		ways |= 1U << BY_MSYNC;
	else if (durably && has(settings.promises, PROMISE_WRITES))
		return UNSYNCED;
	else
		ways |= 1U << BY_O_SYNC | 1U << BY_O_DSYNC;
	if (path->traits & TAKES_FLAGS)
		ways |= 1U << BY_RWF_DSYNC;
	ways &= settings.ways;
	return ways && (durably || one_in(8)) ? (enum way)any_of(ways) : UNSYNCED;
}

static int choose_open_flags(const struct transfer *transfer)
{
	unsigned traits = transfer->path->traits;
	int flags = transfer->writes ? O_WRONLY : O_RDONLY;

	if (settings.reads_are_cached && !transfer->writes)
		traits &= ~(unsigned)DIRECT;
	if (one_in(3) || (traits & MAPPED && transfer->writes))
		flags = O_RDWR;
	return flags | (traits & DIRECT ? O_DIRECT : 0) | (transfer->appends ? O_APPEND : 0) |
	       (transfer->way == BY_O_SYNC ? O_SYNC : 0) |
	       (transfer->way == BY_O_DSYNC ? O_DSYNC : 0);
}

void perform(struct transfer *transfer)
{
	static const char *const modes[] = {
		[O_RDONLY] = "O_RDONLY", [O_WRONLY] = "O_WRONLY", [O_RDWR] = "O_RDWR"};
	const struct path *path = transfer->path;
	struct extent *first = transfer->extents, *end = first + transfer->count;
	int flags = choose_open_flags(transfer);

	announce("%s %s of %s, %s, %s, %zu bytes at %jd, depth %zu", path->name,
		 transfer->writes ? "write" : "read", transfer->file, modes[flags & O_ACCMODE],
		 way_names[transfer->way], first->length, (intmax_t)first->offset, transfer->count);
	transfer->handle = get_handle(transfer->file, flags);
	if (path->move_all)
		path->move_all(transfer);
	else
		for (struct extent *extent = first; extent < end; extent++)
			extent->moved = path->move_one(transfer, extent);
	put_handle(transfer->handle);
	for (const struct extent *extent = first; transfer->writes && extent < end; extent++)
		if (extent->moved != extent->length)
			fail(CALL_FAILED, "wrote %zu of %zu bytes", extent->moved, extent->length);
}

bool syncs_whole_file(enum way way)
{
	return way == BY_FSYNC || way == BY_FDATASYNC;
}

bool is_durable_on_return(const struct transfer *transfer)
{
	if (transfer->way != UNSYNCED && !syncs_whole_file(transfer->way))
		return true;
	return has(settings.promises, PROMISE_WRITES) && !(transfer->path->traits & MAPPED);
}

void sync_file(const char *file, enum way way)
{
	static const int modes[] = {O_RDONLY, O_WRONLY, O_RDWR};

	announce("%s of %s", way_names[way], file);
	struct handle *handle = get_handle(file, modes[below(3)]);

	/* That is the system call, unless the client has used this descriptor. */
	must(way == BY_FSYNC ? fsync(handle->fd) : nvtier_fdatasync(handle->fd), way_names[way]);
	put_handle(handle);
}
