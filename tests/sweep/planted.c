#include "tests/sweep/planted.h"

#include <string.h>
#include <unistd.h>

#include "fs/check/check.h"
#include "tests/crash/wrap.h"
#include "tests/sweep/files.h"
#include "tiers/backing/frame.h"

WRAP(frame_decode);
WRAP(fs_check);

static enum fault { FAULT_NONE, ZEROS_FOR_DAMAGE, REPAIR_DELETES, CHECK_WRITES, FAULTS } planted;

bool plant_fault(const char *name)
{
	static const char *const names[FAULTS] = {"", "zeros_for_damage", "repair_deletes",
						  "check_writes"};
	for (enum fault fault = ZEROS_FOR_DAMAGE; fault < FAULTS; fault++)
		if (strcmp(name, names[fault]) == 0)
			planted = fault;
	return planted != FAULT_NONE;
}

int __wrap_frame_decode(struct decoder *decoder, const struct frame_ref *frame,
			const uint8_t *stored, uint8_t *raw)
{
	int result = __real_frame_decode(decoder, frame, stored, raw);
	if (!result || planted != ZEROS_FOR_DAMAGE)
		return result;
	memset(raw, 0, frame->raw_length);
	return 0;
}

static void delete_a_segment(void)
{
	struct files files = files_load();
	for (size_t i = 0; i < files.count; i++)
		if (files.items[i].part == PART_SEGMENT && unlink(files.items[i].path) == 0)
			break;
	files_free(&files);
}

int __wrap_fs_check(const char *store, const struct options *options, bool repair,
		    struct check *check, struct error *error)
{
	int result = __real_fs_check(store, options, repair, check, error);
	if (planted == REPAIR_DELETES && repair)
		delete_a_segment();
	if (planted == CHECK_WRITES && !repair)
		file_save(STORE "/checked", (const uint8_t *)"", 0);
	return result;
}
