#include "tiers/store/recovery/survey.h"

#include <errno.h>

#include "tiers/store/commit/commit.h"

enum { KNOWN_DAMAGE = SEGMENT_DAMAGED | SEGMENT_MISSING };

struct survey {
	const struct recovery_parts *uses;
	const struct catalog *catalog;
	bool has_news;
};

static int note_damage(void *context, struct key key, const uint8_t *value, size_t length)
{
	struct survey *survey = context;
	struct segment_usage usage;
	if (segment_usage_decode(value, length, &usage) || !usage.live)
		return 0;
	uint8_t recorded = usage.flags & KNOWN_DAMAGE;
	/* That is all that format 1 recorded. */
	bool is_damaged = recorded ? recorded & SEGMENT_DAMAGED : usage.flags & SEGMENT_IMMOVABLE;
	bool is_missing = !numbers_contain(&survey->catalog->of[OBJECT_SEGMENT], key.index) &&
			  (!survey->catalog->is_partial || recorded & SEGMENT_MISSING);
	uint8_t flags = (is_damaged ? SEGMENT_DAMAGED : 0) | (is_missing ? SEGMENT_MISSING : 0);
	survey->has_news |= is_missing && !(recorded & SEGMENT_MISSING);
	if (flags || recorded)
		damage_set(survey->uses->damage,
			   (struct damage_mark){(uint32_t)key.index, flags, flags == recorded});
	return 0;
}

int survey_damage(const struct recovery_parts *uses, const struct catalog *catalog, bool *has_news)
{
	struct survey survey = {.uses = uses, .catalog = catalog};
	int result = db_scan_kind(views_current(uses->views)->snapshot, STORE_INO, KEY_SEGMENT,
				  note_damage, &survey);
	*has_news = survey.has_news;
	return result;
}

static int note_named(void *context, struct key key, UNUSED const uint8_t *value,
		      UNUSED size_t length)
{
	numbers_add(context, key.index);
	return 0;
}

int survey_set_aside(const struct recovery_parts *uses, const struct catalog *catalog,
		     struct objects *objects)
{
	const struct view *view = views_current(uses->views);
	struct numbers named = {0};
	int result = db_scan_kind(view->snapshot, STORE_INO, KEY_SEGMENT, note_named, &named);
	for (enum object_kind kind = 0; kind < OBJECT_KINDS && !result; kind++) {
		for (size_t i = 0; i < catalog->of[kind].count; i++) {
			uint64_t number = catalog->of[kind].items[i];
			if (kind == OBJECT_SEGMENT
				    ? number < committer_next_segment(uses->committer) &&
					      !numbers_contain(&named, number)
				    : number < view->state.kept_before)
				array_add(objects, (struct object){kind, number});
		}
	}
	numbers_free(&named);
	return result;
}

static int record_mark(struct commit *commit, struct damage_mark mark)
{
	struct segment_usage usage;
	int result = db_get_usage(commit->snapshot, mark.segment, &usage);
	if (result)
		return result == -ENOENT ? 0 : result;
	/* Once it is mended, the cleaner may try again. */
	usage.flags &= SEGMENT_KEPT | SEGMENT_HASTY | (mark.flags ? SEGMENT_IMMOVABLE : 0);
	usage.flags |= mark.flags;
	db_batch_put_usage(&commit->batch, mark.segment, &usage);
	return 0;
}

int survey_record_damage(const struct recovery_parts *uses, struct error *error)
{
	struct damage_marks marks = damage_list(uses->damage);
	size_t count = 0;
	for (size_t i = 0; i < marks.count; i++)
		if (!marks.items[i].is_recorded)
			marks.items[count++] = marks.items[i];
	int result = 0;
	if (count) {
		struct commit commit;
		commit_begin(&commit, uses->committer, error);
		for (size_t i = 0; i < count && !result; i++)
			result = record_mark(&commit, marks.items[i]);
		result = commit_end(&commit, result);
	}
	for (size_t i = 0; i < count && !result; i++)
		damage_recorded(uses->damage, marks.items[i]);
	array_free(&marks);
	return result;
}
