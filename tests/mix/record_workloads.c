/* Three blends of the operations on records. In each, a small file is crowded and a large one is
 * not. */
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "tests/mix/attributes.h"
#include "tests/mix/random.h"
#include "tests/mix/records.h"
#include "tests/mix/workloads.h"

enum { SMALL = 4 * PAGE / RECORD };

static const struct file files[RECORD_FILES] = {
	{"records.small", 0, SMALL}, {"records.large", 1, MOST_RECORDS},
	{"holes.small", 2, SMALL},   {"holes.large", 3, MOST_RECORDS / 2},
	{"sizes.small", 4, SMALL},   {"sizes.large", 5, MOST_RECORDS / 4},
};

static const struct file *any_file(const struct workload *workload)
{
	return &workload->files[below(FILES_A_WORKLOAD)];
}

static void set_full_size(const struct file *file, int fd)
{
	must(ftruncate(fd, offset_of(file->records)), "ftruncate");
	must(fsync(fd), "fsync");
	must(close(fd), "close");
}

static void prepare(const struct workload *workload)
{
	for (size_t i = 0; i < FILES_A_WORKLOAD; i++) {
		const struct file *file = &workload->files[i];

		remove_file(file->name);
		memset(model_of(file), 0, sizeof(struct record_file));
		set_full_size(file, create_file(file->name));
	}
}

/* A filesystem may treat a handle differently if it was opened before the file had any reader. */
static void open_writers(const struct workload *workload)
{
	for (size_t i = 0; i < FILES_A_WORKLOAD; i++)
		keep_handle(workload->files[i].name, O_WRONLY);
}

static void step_records(const struct workload *workload)
{
	const struct file *file = any_file(workload);

	if (one_in(32))
		evict_records(file);
	else if (one_in(16))
		check_size_and_blocks(file);
	else if (one_in(2))
		write_records(file, false);
	else
		read_records(file);
}

static void step_holes(const struct workload *workload)
{
	const struct file *file = any_file(workload);

	if (one_in(8))
		punch_records(file, false);
	else if (one_in(8))
		copy_sparsely(file);
	else if (one_in(8))
		check_size_and_blocks(file);
	else if (one_in(16))
		preallocate_records(file);
	else
		step_records(workload);
}

static void step_sizes(const struct workload *workload)
{
	if (one_in(6))
		shrink_and_regrow(any_file(workload));
	else if (one_in(32))
		copy_sparsely(any_file(workload));
	else
		step_records(workload);
}

static void write_durably(const struct workload *workload)
{
	write_records(any_file(workload), true);
}

static void punch_or_write_durably(const struct workload *workload)
{
	if (one_in(3))
		punch_records(any_file(workload), true);
	else
		write_durably(workload);
}

static void inspect(const struct workload *workload)
{
	for (size_t i = 0; i < FILES_A_WORKLOAD; i++) {
		const struct file *file = &workload->files[i];

		check_size_and_blocks(file);
		expect_fresh_attributes(file->name);
		read_whole_file(file, COHERENCE);
		evict_records(file);
		read_whole_file(file, COHERENCE);
	}
}

static void recover(const struct workload *workload)
{
	for (size_t i = 0; i < FILES_A_WORKLOAD; i++) {
		const struct file *file = &workload->files[i];
		struct record_file *state = model_of(file);

		for (uint32_t record = 0; record < file->records; record++)
			fall_back(&state->records[record].versions);
		state->writers = 0;
		/* A crash may bring back the size that any truncation left. */
		state->resizes = model->crashed && state->resizes;
		read_whole_file(file, DURABILITY);
		state->resizes = 0;
		set_full_size(file, (int)must(open(file->name, O_WRONLY), "open"));
		evict_records(file);
	}
}

const struct workload records_workload = {
	"records", &files[0], prepare, open_writers, step_records, write_durably, inspect, recover,
};
const struct workload holes_workload = {
	"holes", &files[2], prepare, open_writers, step_holes, punch_or_write_durably,
	inspect, recover,
};
const struct workload sizes_workload = {
	"sizes", &files[4], prepare, open_writers, step_sizes, write_durably, inspect, recover,
};
