#include "fs/control/verbs.h"

#include <errno.h>
#include <string.h>
#include <sys/mount.h>
#include <unistd.h>

#include "fs/admin/admin.h"
#include "fs/check/check.h"

enum { TRACE_BATCH_BYTES = 32 * 1024, TRACE_PAUSE_US = 5 * 1000 };

static int parse_number(const char *text, uint64_t *number, struct error *error)
{
	size_t digits = strspn(text, "0123456789");
	if (!digits || digits > 19 || text[digits])
		return error_set(error, -EINVAL, "'%.40s' is not a number", text);
	*number = strtoull(text, NULL, 10);
	return 0;
}

static void put(json_t *object, const char *key, uint64_t number)
{
	json_object_set_new(object, key, json_integer((json_int_t)number));
}

static int drain(struct job *job, UNUSED int variant, UNUSED json_t **answer, struct error *error)
{
	return fs_drain(job->config->fs, error);
}

static int collect_garbage(struct job *job, UNUSED int variant, json_t **answer,
			   struct error *error)
{
	struct progress progress = job_progress(job);
	uint64_t freed = 0;
	int result = fs_gc(job->config->fs, &progress, &freed, error);
	*answer = json_object();
	put(*answer, "freed_bytes", freed);
	return result;
}

static int snapshot(struct job *job, UNUSED int variant, UNUSED json_t **answer,
		    struct error *error)
{
	if (job->argument[0] != '/' || strlen(job->argument) >= PATH_MAX)
		return error_set(error, -EINVAL, "a snapshot needs an absolute path");
	struct progress progress = job_progress(job);
	return fs_snapshot(job->config->fs, job->argument, &progress, error);
}

static int change_options(const struct job *job, const char *list, struct error *error)
{
	int result = fs_set_option(job->config->fs, list, error);
	if (!result)
		handover_remember(job->config->handover, list);
	return result;
}

static int set(struct job *job, UNUSED int variant, UNUSED json_t **answer, struct error *error)
{
	return change_options(job, job->argument, error);
}

static int place(struct job *job, int placing, json_t **answer, struct error *error)
{
	uint64_t ino = 0;
	struct progress progress = job_progress(job);
	struct placement placement = {0};
	int result = parse_number(job->argument, &ino, error);
	if (!result)
		result = fs_place(job->config->fs, ino, (enum placing)placing, &progress,
				  &placement, error);
	*answer = json_object();
	put(*answer, "files", placement.files);
	put(*answer, "bytes", placement.bytes);
	put(*answer, "log", placement.log);
	put(*answer, "dram", placement.dram);
	put(*answer, "pages", placement.pages);
	put(*answer, "backing", placement.backing);
	put(*answer, "inline", placement.inlined);
	put(*answer, "pinned", placement.pinned);
	put(*answer, "stored", placement.stored);
	return result;
}

static void tell_finding(void *job, const struct finding *finding)
{
	job_tell(job, json_pack("{so sb sb so*}", "finding", control_text(finding->text),
				"repaired", finding->repaired, "remark", finding->is_remark, "path",
				finding->path ? control_text(finding->path) : NULL));
}

static int scrub(struct job *job, UNUSED int variant, json_t **answer, struct error *error)
{
	struct progress progress = job_progress(job);
	struct check check = {.found = tell_finding, .context = job, .progress = &progress};
	int result = fs_scrub(job->config->fs, &check, error);
	*answer = json_object();
	put(*answer, "problems", check.problems);
	put(*answer, "repaired", check.repaired);
	put(*answer, "inodes", check.inodes);
	put(*answer, "checked_bytes", check.checked_bytes);
	put(*answer, "dropped_copies", check.dropped_copies);
	return result;
}

/* Returns whether the recorder had little left. */
static bool forward_trace(struct job *job, struct trace *recorder)
{
	char text[TRACE_BATCH_BYTES];
	size_t length = trace_collect(recorder, text, sizeof text);
	if (length)
		job_tell(job, json_pack("{ss%}", "lines", text, length));
	return length < sizeof text / 2;
}

static bool client_has_enough(const struct job *job)
{
	char byte;
	return recv(job->fd, &byte, 1, MSG_DONTWAIT) >= 0;
}

/* Records until the client shuts down its sending side, or the filesystem is unmounted. */
static int trace(struct job *job, UNUSED int variant, json_t **answer, struct error *error)
{
	struct trace *recorder = fs_trace(job->config->fs);
	if (trace_start(recorder))
		return error_set(error, -EBUSY,
				 "a trace is already being recorded; end that first");
	job_tell(job, json_pack("{sb}", "started", true));
	while (!job_check(job) && !client_has_enough(job))
		if (forward_trace(job, recorder))
			usleep(TRACE_PAUSE_US);
	/* A busy filesystem may never leave the recorder empty. */
	uint64_t deadline = monotonic_ns() + SECOND;
	while (!forward_trace(job, recorder) && !job->abandoned && monotonic_ns() < deadline)
		continue;
	*answer = json_object();
	put(*answer, "dropped", trace_stop(recorder));
	return 0;
}

/*
 * Answers with the flags for mount(2). Nothing is changed unless `apply` is set. mount(8) repeats
 * the flags that the kernel shows, so those start afresh; all else stays unless it is named.
 */
static int remount(struct job *job, int apply, json_t **answer, struct error *error)
{
	const struct options *mounted = job->config->options;
	struct options wanted = *mounted;
	wanted.mount_flags &= ~(unsigned long)(MS_RDONLY | MS_NOSUID | MS_NODEV | MS_NOEXEC);
	int result = options_parse(&wanted, job->argument, true, error);
	if (result)
		return result;
	/* The kernel shows "relatime" for a strictatime mount, which it is never told of. */
	if (mounted->atime == ATIME_STRICT && wanted.atime == ATIME_RELATIVE)
		wanted.atime = ATIME_STRICT;
	result = options_check_remount(mounted, &wanted, error);
	*answer = json_object();
	put(*answer, "flags", wanted.mount_flags);
	if (result || !apply)
		return result;

	char live[CONTROL_MAX_REQUEST_BYTES];
	options_select_live(job->argument, live);
	if (live[0])
		result = change_options(job, live, error);
	if (!result && wanted.read_only && !mounted->read_only)
		result = fs_drain(job->config->fs, error);
	return result;
}

const struct verb *verb_find(const char *name)
{
	static const struct verb verbs[] = {
		{"drain", drain, 0},	       {"gc", collect_garbage, 0},
		{"snapshot", snapshot, 0},     {"set", set, 0},
		{"where", place, PLACE_WHERE}, {"warm", place, PLACE_WARM},
		{"pin", place, PLACE_PIN},     {"unpin", place, PLACE_UNPIN},
		{"evict", place, PLACE_EVICT}, {"scrub", scrub, 0},
		{"trace", trace, 0},	       {"check-remount", remount, false},
		{"remount", remount, true},
	};
	for (size_t i = 0; i < COUNT_OF(verbs); i++)
		if (strcmp(name, verbs[i].name) == 0)
			return &verbs[i];
	return NULL;
}
