#include "tools/advise/input/trace/events.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>
#include <strings.h>

#include "meta/util/array.h"
#include "tools/advise/input/names.h"

enum {
	/* A trace starts among requests under way, so its first events do not show what it has. */
	HELD_EVENTS = 1 << 16,
	RECENT_REMAPS = 64,
};

/* In rising order of preference. Q is what the program asked for, before any merging. */
enum step { STEP_NONE, STEP_INSERTED, STEP_COMPLETED, STEP_ISSUED, STEP_QUEUED, STEPS };

static const char step_letters[STEPS] = {
	[STEP_INSERTED] = 'I', [STEP_COMPLETED] = 'C', [STEP_ISSUED] = 'D', [STEP_QUEUED] = 'Q'};

struct block_device {
	uint64_t origin;
	enum step counted;
	unsigned __int128 queued_end, split_at; /* of the last request queued; 0: not split */
};

struct event {
	struct trace_request request;
	size_t device;
	enum step step;
};

struct remap {
	uint64_t origin;
	unsigned __int128 offset;
	bool is_pending;
};

struct events {
	struct sink *sink;
	ARRAY_OF(struct block_device) devices;
	struct event held[HELD_EVENTS]; /* a ring */
	uint64_t added, released;
	struct remap remaps[RECENT_REMAPS]; /* a ring, of requests counted on a device above */
	uint64_t remap_count;
	uint64_t counted[STEPS], repeated;
};

struct events *events_start(struct sink *sink)
{
	struct events *events = must_calloc(1, sizeof *events);
	events->sink = sink;
	return events;
}

static size_t find_device(struct events *events, uint64_t origin)
{
	size_t index = 0;
	while (index < events->devices.count && events->devices.items[index].origin != origin)
		index++;
	if (index == events->devices.count)
		array_add(&events->devices, (struct block_device){.origin = origin});
	return index;
}

static void release_oldest(struct events *events)
{
	const struct event *event = &events->held[events->released++ % HELD_EVENTS];
	if (event->step == STEP_NONE || event->step != events->devices.items[event->device].counted)
		return;
	events->counted[event->step]++;
	sink_take(events->sink, &event->request);
}

/* A request that the driver sent back will be issued again. */
static void withdraw_issue(struct events *events, const struct trace_request *request)
{
	for (uint64_t i = events->added; i-- > events->released;) {
		struct event *event = &events->held[i % HELD_EVENTS];
		if (event->step == STEP_ISSUED && event->request.origin == request->origin &&
		    event->request.offset == request->offset) {
			event->step = STEP_NONE;
			return;
		}
	}
}

static bool take_remap(struct events *events, const struct trace_request *request)
{
	for (size_t i = 0; i < MIN(events->remap_count, RECENT_REMAPS); i++) {
		struct remap *remap = &events->remaps[i];
		if (remap->is_pending && remap->origin == request->origin &&
		    remap->offset == request->offset) {
			remap->is_pending = false;
			return true;
		}
	}
	return false;
}

/* Some kernels queue the second half of a split request anew. */
static bool is_rest_of_split(struct block_device *device, const struct trace_request *request)
{
	unsigned __int128 end = request->offset + request->bytes;
	bool is_rest = device->split_at && device->split_at == request->offset &&
		       device->queued_end == end;
	device->queued_end = end;
	device->split_at = 0;
	return is_rest;
}

bool is_block_action(const char *action)
{
	return (isalpha((unsigned char)action[0]) && !action[1] &&
		strchr("ABCDFGIMPQRSTUWXZ", toupper((unsigned char)action[0]))) ||
	       strcasecmp(action, "UT") == 0;
}

void events_add(struct events *events, const char *action, const struct trace_request *request)
{
	int letter = toupper((unsigned char)*action);
	size_t index = find_device(events, request->origin);
	struct block_device *device = &events->devices.items[index];
	if (letter == 'R' && device->counted == STEP_ISSUED)
		withdraw_issue(events, request);
	enum step step = STEP_QUEUED;
	while (step != STEP_NONE && step_letters[step] != letter)
		step--;
	if (step == STEP_NONE || step < device->counted)
		return;
	if (request->bytes)
		device->counted = step;
	if (step == STEP_QUEUED && request->bytes &&
	    (is_rest_of_split(device, request) || take_remap(events, request))) {
		events->repeated++;
		return;
	}
	if (events->added - events->released == HELD_EVENTS)
		release_oldest(events);
	events->held[events->added++ % HELD_EVENTS] = (struct event){*request, index, step};
}

void events_split(struct events *events, uint64_t device, unsigned __int128 offset)
{
	size_t index = find_device(events, device);
	events->devices.items[index].split_at = offset;
}

void events_remap(struct events *events, const struct trace_request *from,
		  const struct trace_request *to)
{
	size_t source = find_device(events, from->origin);
	bool is_counted_above = events->devices.items[source].counted == STEP_QUEUED;
	/* A volume on a partition is remapped twice, and nothing is queued in between. */
	if (from->origin != to->origin && (is_counted_above || take_remap(events, from)))
		events->remaps[events->remap_count++ % RECENT_REMAPS] =
			(struct remap){to->origin, to->offset, true};
}

void events_finish(struct events *events, struct lines *lines)
{
	while (events->released < events->added)
		release_oldest(events);
	struct listing counted = {0};
	for (enum step step = STEP_QUEUED; step != STEP_NONE; step--) {
		size_t devices = 0;
		for (size_t i = 0; i < events->devices.count; i++)
			devices += events->devices.items[i].counted == step;
		if (events->counted[step])
			listing_add(&counted, "%" PRIu64 " by event %c on %zu device%s",
				    events->counted[step], step_letters[step], devices,
				    devices == 1 ? "" : "s");
	}
	if (!*counted.text)
		lines_fail(lines, 0, "the trace is empty: no Q, D, C or I event has any sectors");
	lines_note(lines, "counting each request once: %s", counted.text);
	if (events->repeated)
		lines_note(lines,
			   "ignoring %" PRIu64 " queued again after a split or on a lower device",
			   events->repeated);
	array_free(&events->devices);
	free(events);
}
