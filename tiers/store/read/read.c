#include "tiers/store/read/read.h"

#include <errno.h>
#include <stdlib.h>
#include <syslog.h>

#include "meta/util/blocking.h"
#include "meta/util/buffers.h"
#include "meta/util/parallel.h"
#include "tiers/store/view/spans.h"

enum {
	MOST_MISSES = 64,	       /* that wait to be fetched */
	MOST_FETCHERS = 32,	       /* from a bucket, for one read */
	LONGEST_GAP = 2 * FRAME_BYTES, /* of dead bytes that one read of a segment may cross */
	LONGEST_FETCH = 1024 * 1024 + FRAME_BYTES,
};

struct fetcher {
	struct fetcher_parts uses;
	struct buffers buffers;
};

/* A range of a frame, and where it goes. */
struct want {
	struct frame_ref frame;
	uint32_t start, end;
	uint8_t *to;
	unsigned missing; /* pages */
};

struct reading {
	struct fetcher *fetcher;
	uint64_t ino, offset;
	unsigned flags;
	struct reply *reply;
	struct want misses[MOST_MISSES];
	unsigned miss_count;
	uint8_t run_starts[MOST_MISSES + 1]; /* of misses that lie together, and then their count */
	unsigned run_count;
	uint64_t patience_ns;
	uint8_t scratch[FRAME_BYTES];
};

struct fetcher *fetcher_create(struct fetcher_parts parts)
{
	struct fetcher *fetcher = must_calloc(1, sizeof *fetcher);
	*fetcher = (struct fetcher){.uses = parts, .buffers = BUFFERS_INITIALIZER};
	return fetcher;
}

void fetcher_destroy(struct fetcher *fetcher)
{
	if (fetcher)
		buffers_trim(&fetcher->buffers);
	free(fetcher);
}

static uint32_t page_end(const struct frame_ref *frame, uint32_t page)
{
	return MIN((page + 1) * PAGE_BYTES, frame->raw_length);
}

static void copy_pages(const struct want *want, unsigned pages, const uint8_t *raw)
{
	for (uint32_t page = 0; page < FRAME_PAGES; page++) {
		uint32_t start = MAX(want->start, page * PAGE_BYTES);
		uint32_t end = MIN(want->end, page_end(&want->frame, page));
		if (pages >> page & 1)
			memcpy(want->to + (start - want->start), raw + start, end - start);
	}
}

static void report_fault(const struct fetcher_parts *uses, const struct frame_ref *frame,
			 int result)
{
	char name[OBJECT_PATH_BYTES];
	uses->backing->ops->name(uses->backing, segment_object(frame->segment), name);
	if (result == -EBADMSG)
		health_report(
			uses->env->health, LOG_ERR,
			"segment %u is damaged at byte %u of %s; nvtier-ctl scrub names the files",
			frame->segment, frame->offset, name);
	else
		health_report(uses->env->health, LOG_ERR, "cannot read segment %u, %s: %s",
			      frame->segment, name,
			      backing_is_out_of_reach(result) ? "the bucket is out of reach"
							      : strerror(-result));
}

static int deliver(const struct reading *reading, const struct want *want, const uint8_t *stored,
		   uint64_t cost_ns)
{
	uint8_t scratch[FRAME_BYTES];
	const struct fetcher_parts *uses = &reading->fetcher->uses;
	const struct frame_ref *frame = &want->frame;
	bool in_one_go = want->start == 0 && want->end == frame->raw_length;
	uint8_t *raw = in_one_go ? want->to : scratch;
	int result = frame_decode(uses->decoder, frame, stored, raw);
	if (result == -EBADMSG) {
		counter_add(&uses->env->counters->backing_damaged, 1);
		damage_note(uses->damage, frame->segment, false);
		report_fault(uses, frame, result);
	}
	if (result)
		return result;
	if (!in_one_go)
		copy_pages(want, want->missing, raw);
	if (reading->flags & CACHE_PEEK && !(reading->flags & CACHE_WARM))
		return 0;
	struct cache_offer offer = {.frame = frame,
				    .pages = want->missing,
				    .flags = reading->flags & ~(unsigned)CACHE_PEEK,
				    .raw = raw,
				    .stored = stored,
				    .cost_ns = cost_ns};
	return cache_offer(uses->cache, &offer);
}

static uint64_t frame_end(const struct frame_ref *frame)
{
	return (uint64_t)frame->offset + frame->stored_length;
}

static int fetch_run(void *context, size_t run, UNUSED struct error *error)
{
	const struct reading *reading = context;
	const struct want *misses = &reading->misses[reading->run_starts[run]];
	unsigned count = (unsigned)(reading->run_starts[run + 1] - reading->run_starts[run]);
	const struct frame_ref *first = &misses[0].frame;
	uint64_t start = align_down(first->offset, PAGE_BYTES);
	size_t length = align_up(frame_end(&misses[count - 1].frame), PAGE_BYTES) - start;
	backing_set_patience(reading->patience_ns);
	struct buffer buffer = buffers_take(&reading->fetcher->buffers, length);
	uint8_t *stored = buffer.bytes;
	if (!stored)
		return -ENOMEM;

	uint64_t began = monotonic_ns();
	const struct fetcher_parts *uses = &reading->fetcher->uses;
	/* A bad sector between the frames must not cost them. */
	ssize_t unreadable = backing_salvage(uses->backing, segment_object(first->segment), start,
					     stored, length);
	int result = (int)MIN(unreadable, 0);
	uint64_t cost_ns = (monotonic_ns() - began) / count;
	if (result == -ENOENT)
		damage_note(uses->damage, first->segment, true);
	if (result && result != -EREMOTE)
		report_fault(uses, first, result);
	for (unsigned i = 0; i < count && !result; i++) {
		const struct want *want = &misses[i];
		result = deliver(reading, want, stored + (want->frame.offset - start), cost_ns);
	}
	buffers_give(&reading->fetcher->buffers, buffer);
	/* A segment that is not there, say, must not look like a file that is not there. */
	return !result || result == -ENOMEM || result == -EHOSTUNREACH ||
			       (result == -ENOSPC && reading->flags & CACHE_PIN)
		       ? result
		       : -EIO;
}

/* Each run costs a round trip to a bucket, so there they go side by side. */
static int fetch_misses(struct reading *reading)
{
	if (!reading->miss_count)
		return 0;
	const struct store_env *env = reading->fetcher->uses.env;
	struct error unused;
	reading->run_starts[reading->run_count] = (uint8_t)reading->miss_count;
	reading->patience_ns = backing_patience();
	blocking_ahead();
	int result = parallel_run(
		(struct parallel_job){fetch_run, reading, reading->run_count,
				      env->bucket && !env->host.manual ? MOST_FETCHERS : 1},
		&unused);
	reading->miss_count = reading->run_count = 0;
	return result;
}

static bool follows_misses(const struct reading *reading, const struct frame_ref *frame)
{
	const struct frame_ref *first =
		&reading->misses[reading->run_starts[reading->run_count - 1]].frame;
	const struct frame_ref *last = &reading->misses[reading->miss_count - 1].frame;
	return frame->segment == last->segment && frame->offset >= last->offset &&
	       frame->offset <= frame_end(last) + LONGEST_GAP &&
	       frame_end(frame) - first->offset <= LONGEST_FETCH;
}

/* Returns the pages that the caches had. */
static unsigned ask_caches(struct reading *reading, const struct want *want)
{
	uint8_t *destinations[FRAME_PAGES];
	unsigned partial = 0; /* pages wanted only in part, which pass through the scratch frame */
	for (uint32_t page = 0; page < FRAME_PAGES; page++) {
		uint32_t start = page * PAGE_BYTES;
		bool whole = start >= want->start && start < want->end &&
			     page_end(&want->frame, page) <= want->end;
		destinations[page] =
			whole ? want->to + (start - want->start) : reading->scratch + start;
		partial |= (unsigned)!whole << page;
	}
	unsigned found = cache_get(reading->fetcher->uses.cache, &want->frame, want->missing,
				   reading->flags, destinations);
	copy_pages(want, found & partial, reading->scratch);
	return found;
}

static int read_frame(struct reading *reading, struct want want)
{
	want.missing = page_mask(want.start, want.end);
	/* Warming offers every page, since being in one tier does not put it in the other. */
	if (!(reading->flags & CACHE_WARM))
		want.missing &= ~ask_caches(reading, &want);
	if (!want.missing)
		return 0;
	int result = reading->miss_count == MOST_MISSES ? fetch_misses(reading) : 0;
	if (!reading->miss_count || !follows_misses(reading, &want.frame))
		reading->run_starts[reading->run_count++] = (uint8_t)reading->miss_count;
	reading->misses[reading->miss_count++] = want;
	return result;
}

static int read_pending(struct reading *reading, const struct span *span, uint8_t *to)
{
	const struct fetcher_parts *uses = &reading->fetcher->uses;
	size_t length = span->end - span->start;
	uint8_t *bytes = length == span->piece->length ? to : reading->scratch;
	if (log_read_piece(uses->log, reading->ino, span->piece, bytes))
		return -EIO;
	if (bytes != to)
		memcpy(to, bytes + (span->start - span->piece->offset), length);
	if (!(reading->flags & CACHE_PEEK))
		counter_add(&uses->env->counters->log_hits, howmany(length, PAGE_BYTES));
	return 0;
}

static int read_span(void *context, const struct span *span)
{
	struct reading *reading = context;
	uint8_t *to = reading->reply->buffer + (span->start - reading->offset);
	uint32_t length = (uint32_t)(span->end - span->start);
	switch (span->kind) {
	case SPAN_HOLE:
		memset(to, 0, length);
		reading->reply->has_holes = true;
		return 0;
	case SPAN_INLINE:
		memcpy(to, span->bytes, length);
		return 0;
	case SPAN_PENDING:
		return read_pending(reading, span, to);
	case SPAN_FRAME:
		return read_frame(reading, (struct want){.frame = *span->frame,
							 .start = span->skip,
							 .end = span->skip + length,
							 .to = to});
	case SPAN_LOST:
		break;
	}
	return -EIO;
}

/* Field by field: an initialiser would clear the arrays too, on every read. */
static void begin(struct reading *reading, struct fetcher *fetcher, unsigned flags,
		  struct reply *reply)
{
	reading->fetcher = fetcher;
	reading->flags = flags;
	reading->reply = reply;
	reading->miss_count = reading->run_count = 0;
	reply->has_holes = false;
}

int fetch_range(struct fetcher *fetcher, const struct view *view, uint64_t ino, uint64_t offset,
		size_t length, unsigned flags, struct reply *reply)
{
	assert(length <= UINT32_MAX);
	struct reading reading;
	begin(&reading, fetcher, flags, reply);
	reading.ino = ino;
	reading.offset = offset;
	int result = view_spans(view, ino, offset, offset + length, read_span, &reading);
	if (!result)
		result = fetch_misses(&reading);
	if (result)
		return result == -EUCLEAN ? -EIO : result;
	reply->length = length;
	return 0;
}

int fetch_frame(struct fetcher *fetcher, const struct frame_ref *frame, uint32_t skip,
		uint32_t length, uint8_t *to)
{
	struct reply reply = {0};
	struct reading reading;
	reply.buffer = to;
	begin(&reading, fetcher, CACHE_PEEK, &reply);
	uint64_t patience = backing_set_patience(0);
	int result = read_frame(
		&reading,
		(struct want){.frame = *frame, .start = skip, .end = skip + length, .to = to});
	if (!result)
		result = fetch_misses(&reading);
	backing_set_patience(patience);
	return result;
}
