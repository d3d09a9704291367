#include <stdlib.h>

#include "tiers/store/commit/private.h"

struct committer *committer_create(struct committer_parts parts)
{
	const struct options *options = &parts.env->options;
	bool threaded = !parts.env->host.manual;
	struct committer *committer = must_calloc(1, sizeof *committer);
	committer->uses = parts;
	if (options->read_only)
		return committer;
	committer->is_untidy = committer->was_hasty = true;
	recent_init(&committer->recent, extent_cache_share(options->meta_cache));
	appender_init(&committer->appender, parts.backing, parts.env->salt, threaded);
	committer->encoder = encoder_create(parts.env->salt, options->compress_level);
	if (options->dictionary && options->compress_level)
		committer->trainer = trainer_create(options->compress_level, (struct dictionary){0},
						    0, threaded);
	return committer;
}

void committer_destroy(struct committer *committer)
{
	if (!committer)
		return;
	trainer_destroy(committer->trainer);
	encoder_destroy(committer->encoder);
	appender_destroy(&committer->appender);
	recent_destroy(&committer->recent);
	numbers_free(&committer->emptied);
	free(committer);
}

void committer_skip_frames(struct committer *committer, uint64_t next)
{
	committer->next_frame = MAX(committer->next_frame, next);
}

uint64_t committer_next_frame(const struct committer *committer)
{
	return committer->next_frame;
}

void committer_skip_segments(struct committer *committer, uint32_t next)
{
	committer->least_segment = MAX(committer->least_segment, next);
}

uint32_t committer_next_segment(const struct committer *committer)
{
	return MAX(committer->least_segment,
		   views_current(committer->uses.views)->state.next_segment);
}

bool committer_is_growing(const struct committer *committer, uint32_t segment)
{
	return appender_is_open(&committer->appender) && committer->appender.number == segment;
}

void committer_seal(struct committer *committer)
{
	appender_close(&committer->appender);
}

void committer_seal_unless_room(struct committer *committer, uint64_t bytes)
{
	if (appender_size(&committer->appender) + bytes > space_segment_size(committer->uses.space))
		committer_seal(committer);
}

struct numbers committer_take_emptied(struct committer *committer)
{
	struct numbers emptied = committer->emptied;
	committer->emptied = (struct numbers){0};
	return emptied;
}

void committer_note_emptied(struct committer *committer, uint32_t segment)
{
	numbers_add(&committer->emptied, segment);
}

bool committer_is_untidy(const struct committer *committer)
{
	return committer->is_untidy;
}

void committer_set_untidy(struct committer *committer, bool is_untidy)
{
	committer->is_untidy = is_untidy;
}

bool committer_take_haste(struct committer *committer)
{
	bool was_hasty = committer->was_hasty;
	committer->was_hasty = false;
	return was_hasty;
}

void committer_note_haste(struct committer *committer)
{
	committer->was_hasty = true;
}
