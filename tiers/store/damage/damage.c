#include "tiers/store/damage/damage.h"

#include <pthread.h>

struct damage {
	struct counters *counters;
	pthread_mutex_t lock;
	struct damage_marks marks;
};

struct damage *damage_create(struct counters *counters)
{
	struct damage *damage = must_calloc(1, sizeof *damage);
	damage->counters = counters;
	pthread_mutex_init(&damage->lock, NULL);
	return damage;
}

void damage_destroy(struct damage *damage)
{
	pthread_mutex_destroy(&damage->lock);
	array_free(&damage->marks);
	free(damage);
}

static struct damage_mark *lock_mark(struct damage *damage, uint32_t segment)
{
	struct damage_marks *marks = &damage->marks;
	pthread_mutex_lock(&damage->lock);
	for (size_t i = 0; i < marks->count; i++)
		if (marks->items[i].segment == segment)
			return &marks->items[i];
	array_add(marks, (struct damage_mark){.segment = segment, .is_recorded = true});
	return &marks->items[marks->count - 1];
}

static void unlock_mark(struct damage *damage, struct damage_mark *mark)
{
	struct damage_marks *marks = &damage->marks;
	uint64_t damaged = 0;
	uint64_t missing = 0;
	if (!mark->flags && mark->is_recorded)
		*mark = marks->items[--marks->count];
	for (size_t i = 0; i < marks->count; i++) {
		missing += (marks->items[i].flags & SEGMENT_MISSING) != 0;
		damaged += marks->items[i].flags == SEGMENT_DAMAGED;
	}
	counter_set(&damage->counters->backing_damaged_segments, damaged);
	counter_set(&damage->counters->backing_missing_segments, missing);
	pthread_mutex_unlock(&damage->lock);
}

void damage_note(struct damage *damage, uint32_t segment, bool is_missing)
{
	struct damage_mark *mark = lock_mark(damage, segment);
	uint8_t flags = is_missing ? mark->flags | SEGMENT_MISSING : SEGMENT_DAMAGED;
	mark->is_recorded &= mark->flags == flags;
	mark->flags = flags;
	unlock_mark(damage, mark);
}

void damage_set(struct damage *damage, struct damage_mark mark)
{
	struct damage_mark *known = lock_mark(damage, mark.segment);
	*known = mark;
	unlock_mark(damage, known);
}

void damage_recorded(struct damage *damage, struct damage_mark mark)
{
	struct damage_mark *known = lock_mark(damage, mark.segment);
	known->is_recorded |= known->flags == mark.flags;
	unlock_mark(damage, known);
}

struct damage_marks damage_list(struct damage *damage)
{
	struct damage_marks copy = {0};
	pthread_mutex_lock(&damage->lock);
	for (size_t i = 0; i < damage->marks.count; i++)
		array_add(&copy, damage->marks.items[i]);
	pthread_mutex_unlock(&damage->lock);
	return copy;
}
