#include "fs/fuse/foresight.h"

/* A wrong guess costs a sync, which is about what this many right ones save. */
enum { TRUSTED_STREAK = 12, OPCODE_KINDS = FORESIGHT_KINDS / 2 };

/* Writes differ by the magnitude of their length, as a record's header does from its body. */
static unsigned kind_of(uint32_t opcode, uint32_t bytes)
{
	return bytes ? OPCODE_KINDS + (unsigned)__builtin_clz(bytes) : opcode % OPCODE_KINDS;
}

bool foresight_note_change(struct foresight *foresight, uint32_t opcode, uint32_t bytes)
{
	foresight->streaks[foresight->last_kind] = 0;
	foresight->last_kind = kind_of(opcode, bytes);
	return foresight->streaks[foresight->last_kind] == TRUSTED_STREAK;
}

void foresight_note_fsync(struct foresight *foresight)
{
	uint8_t *streak = &foresight->streaks[foresight->last_kind];
	if (foresight->last_kind && *streak < TRUSTED_STREAK)
		++*streak;
	foresight->last_kind = 0;
}
