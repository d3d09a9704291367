#include "tests/mix/worker.h"

#include <unistd.h>

#include "tests/mix/handles.h"
#include "tests/mix/random.h"
#include "tests/mix/settings.h"
#include "tests/mix/workloads.h"

const struct workload *const workloads[] = {
	&records_workload, &holes_workload, &sizes_workload,
	&appends_workload, &names_workload, &listings_workload,
};
const unsigned workload_count = sizeof(workloads) / sizeof(workloads[0]);

static void step(void)
{
	const struct workload *workload = workloads[any_of(settings.workloads)];

	/* A few in a row, so that workers meet in one file more often than by chance. */
	for (uint32_t left = 1 + below(4); left; left--)
		workload->step(workload);
	activity->heartbeats++;
}

static void change_durably(void)
{
	uint32_t able = 0;

	for (unsigned i = 0; i < workload_count; i++)
		if (has(settings.workloads, i) && workloads[i]->change_durably)
			able |= 1U << i;
	if (able) {
		const struct workload *workload = workloads[any_of(able)];

		workload->change_durably(workload);
	}
}

static void visit(unsigned index, enum order order)
{
	const struct workload *workload = workloads[index];
	bool selected = has(settings.workloads, index), prepared = has(model->prepared, index);

	if (selected && workload->prepare && (order == RENEW || (order == PREPARE && !prepared))) {
		announce("preparation of %s", workload->name);
		workload->prepare(workload);
		model->prepared |= 1U << index;
	} else if (order == OPEN && selected && workload->open) {
		announce("opening for %s", workload->name);
		workload->open(workload);
	} else if (order == INSPECT && selected && workload->inspect) {
		workload->inspect(workload);
	} else if (order == RECOVER && prepared && workload->recover) {
		workload->recover(workload);
	}
}

static void obey(const struct crew *crew, uint32_t number)
{
	enum order order = crew->order;

	if (order >= PREPARE && activity->worker != 0)
		return;
	switch (order) {
	case WORK:
		/* At least once, however late this process gets a processor. */
		do
			step();
		while (crew->orders_given == number);
		break;
	case CLOSE:
		announce("closing of all files");
		close_handles();
		break;
	case CHANGE_DURABLY:
		change_durably();
		break;
	case LEAVE:
		_exit(0);
	default:
		for (unsigned i = 0; i < workload_count; i++)
			visit(i, order);
	}
}

void serve(struct crew *crew, unsigned worker, const char *directory)
{
	activity = &crew->activities[worker];
	activity->worker = worker;
	seed_random(settings.seed * WORKERS + worker);
	announce("chdir to %s", directory);
	must(chdir(directory), "chdir");
	for (;;) {
		uint32_t number = crew->orders_given;

		if (number == crew->orders_done[worker]) {
			activity->heartbeats++;
			usleep(500);
		} else {
			obey(crew, number);
			crew->orders_done[worker] = number;
		}
	}
}
