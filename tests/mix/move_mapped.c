/* Loads and stores through a shared mapping. SIGBUS makes the transfer short. */
#include <setjmp.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <unistd.h>

#include "tests/mix/movers.h"
#include "tests/mix/report.h"

static sigjmp_buf past_the_end;
static volatile size_t copied;

static void on_bus_error(int number)
{
	siglongjmp(past_the_end, number);
}

static size_t page_size(void)
{
	return (size_t)getpagesize();
}

static void copy_by_pages(unsigned char *mapped, const struct extent *extent, bool writes)
{
	while (copied < extent->length) {
		size_t in_page = page_size() - ((size_t)extent->offset + copied) % page_size();
		size_t length = MIN(extent->length - copied, in_page);

		if (writes)
			memcpy(mapped + copied, extent->bytes + copied, length);
		else
			memcpy(extent->bytes + copied, mapped + copied, length);
		copied += length;
	}
}

size_t move_mapped(const struct transfer *transfer, const struct extent *extent)
{
	unsigned char *mapped = mapping_of(transfer->handle) + extent->offset;
	struct sigaction catching = {.sa_handler = on_bus_error}, before;

	copied = 0;
	must(sigaction(SIGBUS, &catching, &before), "sigaction");
	if (sigsetjmp(past_the_end, true) == 0)
		copy_by_pages(mapped, extent, transfer->writes);
	must(sigaction(SIGBUS, &before, NULL), "sigaction");
	if (transfer->way == BY_MSYNC) {
		size_t lead = (size_t)extent->offset % page_size();

		must(msync(mapped - lead, lead + extent->length, MS_SYNC), "msync");
	}
	return copied;
}
