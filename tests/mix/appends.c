/* One log, to which every worker appends numbered lines with O_APPEND, and which every worker
 * follows. */
#include <fcntl.h>
#include <inttypes.h>
#include <stdalign.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "tests/mix/attributes.h"
#include "tests/mix/model.h"
#include "tests/mix/paths.h"
#include "tests/mix/random.h"
#include "tests/mix/workloads.h"

/* The length of a line is odd, so that the file ends at every place in a page. */
enum { LINE = 27, LONGEST_APPEND = 400, READ_BYTES = 16 * PAGE };
_Static_assert(WORKERS *LINES_A_WORKER *LINE + READ_BYTES <= MAPPING_BYTES,
	       "the log can be mapped");

struct line {
	uint32_t worker, number;
};

static const char LOG[] = "log";
static alignas(PAGE) char buffer[READ_BYTES];

static struct follower {
	uint32_t generation, next[WORKERS];
	off_t offset;
} follower;

static void format_line(struct line line, char *text)
{
	char terminated[LINE + 1];
	uint64_t check = scramble(scramble(model->log.generation) +
				  (uint64_t)line.number * WORKERS + line.worker);

	snprintf(terminated, sizeof(terminated), "%" PRIx32 "%08" PRIx32 " %016" PRIx64 "\n",
		 line.worker % 16, line.number, check);
	memcpy(text, terminated, LINE);
}

/* False unless the text is a line that some worker has begun to write. */
static bool parse_line(const char *text, struct line *line)
{
	char copy[LINE + 1] = {0};

	memcpy(copy, text, LINE);
	uint64_t head = strtoull(copy, NULL, 16);

	*line = (struct line){(uint32_t)(head >> 32), (uint32_t)head};
	if (line->worker >= WORKERS || line->number >= model->log.appenders[line->worker].begun)
		return false;
	format_line(*line, copy);
	return memcmp(copy, text, LINE) == 0;
}

static void sync_log(enum way way)
{
	uint32_t covered[WORKERS];

	for (size_t i = 0; i < WORKERS; i++)
		covered[i] = model->log.appenders[i].acknowledged;
	sync_file(LOG, way);
	for (size_t i = 0; i < WORKERS; i++)
		for (uint32_t line = 0; line < covered[i]; line++)
			atomic_store_explicit(&model->log.appenders[i].durable[line], true,
					      memory_order_relaxed);
}

static void append(bool durably)
{
	struct appender *self = &model->log.appenders[activity->worker];
	const struct path *path = choose_path(APPENDS, 0);
	uint32_t first = self->begun, count = 1 + below(one_in(64) ? LONGEST_APPEND : 3);

	if (!path || first + count > LINES_A_WORKER)
		return;
	struct transfer transfer = {
		LOG, path, choose_way(path, durably), .writes = true, .appends = true, .count = 1};

	transfer.extents[0] =
		(struct extent){.length = (size_t)count * LINE, .bytes = (unsigned char *)buffer};
	for (uint32_t i = 0; i < count; i++)
		format_line((struct line){activity->worker, first + i}, buffer + (size_t)i * LINE);
	self->begun = first + count;
	perform(&transfer);
	self->acknowledged = first + count;
	for (uint32_t i = 0; is_durable_on_return(&transfer) && i < count; i++)
		self->durable[first + i] = true;
	if (syncs_whole_file(transfer.way))
		sync_log(transfer.way);
}

static off_t acknowledged_size(void)
{
	off_t lines = 0;

	for (size_t i = 0; i < WORKERS; i++)
		lines += model->log.appenders[i].acknowledged;
	return lines * LINE;
}

static void take_lines(const char *text, size_t length)
{
	const char *nul = memchr(text, 0, length);

	if (nul)
		fail(COHERENCE, "the log has a NUL at %jd",
		     (intmax_t)(follower.offset + (nul - text)));
	for (; length >= LINE; text += LINE, length -= LINE, follower.offset += LINE) {
		struct line line;

		if (!parse_line(text, &line))
			fail(COHERENCE, "the log has '%.*s' at %jd, never written there", LINE - 1,
			     text, (intmax_t)follower.offset);
		if (line.number != follower.next[line.worker])
			fail(COHERENCE,
			     "the log has line %" PRIu32 " of worker %" PRIu32
			     " at %jd, expected %" PRIu32,
			     line.number, line.worker, (intmax_t)follower.offset,
			     follower.next[line.worker]);
		follower.next[line.worker]++;
	}
}

static void follow(void)
{
	if (follower.generation != model->log.generation)
		follower = (struct follower){.generation = model->log.generation};
	struct transfer transfer = {.file = LOG, .path = choose_path(0, 0), .count = 1};
	struct extent *extent = transfer.extents;
	size_t lead = transfer.path->traits & DIRECT ? (size_t)follower.offset % SECTOR : 0;
	off_t start = follower.offset - (off_t)lead;
	size_t certain = (size_t)MIN(MAX(acknowledged_size() - start, 0), READ_BYTES);

	/* A mapping does not show where the file ends. */
	*extent = (struct extent){start, transfer.path->traits & MAPPED ? certain : READ_BYTES,
				  .bytes = (unsigned char *)buffer};
	perform(&transfer);
	if (extent->moved < certain)
		fail(COHERENCE, "the log gave %zu bytes where %zu had been appended", extent->moved,
		     certain);
	/* An append in progress may have reached one path and not yet another. */
	if (extent->moved > lead)
		take_lines(buffer + lead, extent->moved - lead);
}

static void empty_log(const struct workload *workload)
{
	(void)workload;
	announce("emptying of the log");
	int fd = create_file(LOG);

	must(fsync(fd), "fsync");
	must(close(fd), "close");
	memset(model->log.appenders, 0, sizeof(model->log.appenders));
	model->log.generation++;
}

static void prepare(const struct workload *workload)
{
	remove_file(LOG);
	empty_log(workload);
}

static void open_appender(const struct workload *workload)
{
	(void)workload;
	keep_handle(LOG, O_WRONLY | O_APPEND);
}

static void step(const struct workload *workload)
{
	(void)workload;
	if (one_in(2))
		append(false);
	else
		follow();
}

static void append_durably(const struct workload *workload)
{
	(void)workload;
	append(true);
}

static void inspect(const struct workload *workload)
{
	expect_fresh_attributes(LOG);
	do
		follow();
	while (follower.offset < acknowledged_size());
	if (acknowledged_size() > (off_t)LINES_A_WORKER * LINE)
		empty_log(workload);
}

/* Pages that were not synced may be missing anywhere, which leaves lines that are partly zeros. */
static bool is_remnant(const char *text)
{
	for (size_t i = 0; i < LINE; i++)
		if (text[i] && !strchr("0123456789abcdef \n", text[i]))
			return false;
	return !text[0] || !text[LINE - 1];
}

static void recover(const struct workload *workload)
{
	static bool found[WORKERS][LINES_A_WORKER];
	struct line line;

	announce("read of the log");
	FILE *log = fopen(LOG, "r");

	if (!log)
		fail(DURABILITY, "the log cannot be opened");
	for (off_t offset = 0;; offset += LINE) {
		char text[LINE] = {0};

		if (fread(text, 1, LINE, log) == 0)
			break;
		if (parse_line(text, &line) && !found[line.worker][line.number])
			found[line.worker][line.number] = true;
		else if (!model->crashed || !is_remnant(text))
			fail(DURABILITY, "the log has '%.*s' at %jd, never written there", LINE - 1,
			     text, (intmax_t)offset);
	}
	must(ferror(log) ? -1 : fclose(log), "read");
	for (line.worker = 0; line.worker < WORKERS; line.worker++) {
		const struct appender *appender = &model->log.appenders[line.worker];

		for (line.number = 0; line.number < appender->acknowledged; line.number++)
			if (!found[line.worker][line.number] &&
			    (!model->crashed || appender->durable[line.number]))
				fail(DURABILITY, "line %" PRIu32 " of worker %" PRIu32 " is gone",
				     line.number, line.worker);
	}
	empty_log(workload);
}

const struct workload appends_workload = {
	"appends", NULL, prepare, open_appender, step, append_durably, inspect, recover,
};
