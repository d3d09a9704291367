#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>
#include <syslog.h>

#include "fs/admin/admin.h"
#include "tools/common/cli.h"
#include "tools/mount/mount.h"

static void warn_of_dangers(const struct request *request, const struct store_status *status)
{
	if (status->nvm[0].kind == MEDIA_EMULATED)
		background_note(
			LOG_WARNING,
			"WARNING: %s is emulated NVM, which is NOT SAFE against power loss or a "
			"reboot. Use it for tests only",
			status->nvm[0].path);
	else if (status->nvm[0].is_volatile || status->is_volatile)
		background_note(
			LOG_WARNING,
			"WARNING: %s is in volatile memory, which is NOT SAFE against power loss or a reboot",
			status->is_volatile ? "the store or its backing" : status->nvm[0].path);
	struct utsname kernel;
	if (request->options.syncfs && uname(&kernel) == 0 &&
	    strverscmp(kernel.release, "6.18") < 0)
		background_note(
			LOG_WARNING,
			"WARNING: Linux %s does not pass syncfs on, so syncfs=yes only makes "
			"umount wait; 6.18 does",
			kernel.release);
}

void announce(const struct request *request, struct fs *fs, const char *cause)
{
	struct store_status *status = must_calloc(1, sizeof *status);
	fs_status(fs, status);
	if (!cause)
		warn_of_dangers(request, status);
	background_note(LOG_INFO,
			"%s %s on %s: %s NVM, durability=%s, %" PRIu64 " operations replayed",
			request->store, cause ? "is served again" : "mounted", request->mountpoint,
			media_kind_name(status->nvm[0].kind), durability_name(status->durability),
			fs_counters(fs)->log_replayed_records);
	free(status);
	if (request->verbose) {
		cli_line(stdout, "%s: %s mounted on %s.", program_invocation_short_name,
			 request->store, request->mountpoint);
		fflush(stdout);
	}
}
