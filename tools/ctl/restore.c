/* The one verb that needs no daemon. */
#include <errno.h>
#include <inttypes.h>

#include "fs/check/check.h"
#include "tiers/io/files.h"
#include "tools/common/cli.h"
#include "tools/common/meter.h"
#include "tools/ctl/ctl.h"

static void print_finding(void *meter, const struct finding *finding)
{
	meter_clear(meter);
	cli_line(stdout, "%s%s%s", finding->path ? finding->path : "", finding->path ? ": " : "",
		 finding->text);
}

int ctl_restore(const struct invocation *invocation, struct error *error)
{
	struct options options = invocation->options;
	char store[PATH_MAX];
	if (options.backing[0])
		return error_set(error, -EINVAL, "the backing is the first operand; drop backing=");
	const char *backing = invocation->operands[0];
	int result = 0;
	if (strstr(backing, "://") && !names_bucket(backing))
		return error_set(
			error, -EINVAL,
			"the backing is a directory or s3://BUCKET/PREFIX; a server is named with -o s3_endpoint=");
	if (names_bucket(backing))
		snprintf(options.backing, sizeof options.backing, "%s", backing);
	else
		result = path_resolve(options.backing, backing, error);
	if (!result)
		result = path_resolve(store, invocation->operands[1], error);
	if (result)
		return result;

	umask(S_IRWXG | S_IRWXO);
	struct meter meter = meter_start("restoring");
	struct progress progress = {meter_step, &meter};
	struct check check = {.found = print_finding, .context = &meter, .progress = &progress};
	result = fs_restore(store, &options, &check, error);
	meter_clear(&meter);
	if (result == -EBUSY)
		return error_set(
			error, result,
			"%s, or a part of the new store, is in use: unmount its store first",
			options.backing);
	if (result)
		return result;
	cli_line(stdout, "%s: restored, %" PRIu64 " inodes", store, check.inodes);
	if (check.repaired < check.problems)
		return error_set(
			error, -EUCLEAN,
			"the store is made and can be mounted, but the backing lacks some of its data");
	return 0;
}
