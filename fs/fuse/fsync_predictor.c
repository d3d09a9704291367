#include "fs/fuse/fsync_predictor.h"

/* A wrong guess costs a sync, which is about what this many right ones save. */
enum { TRUSTED_STREAK = 12, OPCODE_KINDS = PREDICTOR_KINDS / 2 };

/* Writes differ by the magnitude of their length, as a record's header does from its body. */
static unsigned kind_of(uint32_t opcode, uint32_t bytes)
{
	return bytes ? OPCODE_KINDS + (unsigned)__builtin_clz(bytes) : opcode % OPCODE_KINDS;
}

bool fsync_predictor_note_change(struct fsync_predictor *predictor, uint32_t opcode, uint32_t bytes)
{
	predictor->streaks[predictor->last_kind] = 0;
	predictor->last_kind = kind_of(opcode, bytes);
	return predictor->streaks[predictor->last_kind] == TRUSTED_STREAK;
}

void fsync_predictor_note_fsync(struct fsync_predictor *predictor)
{
	uint8_t *streak = &predictor->streaks[predictor->last_kind];
	if (predictor->last_kind && *streak < TRUSTED_STREAK)
		++*streak;
	predictor->last_kind = 0;
}
