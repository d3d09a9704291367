/* nvtier-advise: replays a trace through the cache's policies, to size the tiers. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/advise/arguments.h"
#include "tools/advise/input/prices/price_list.h"
#include "tools/advise/output/output.h"

static const struct layout *given_layout(const struct request *request)
{
	return request->layout.width ? &request->layout : NULL;
}

static void pass_access(void *simulator, uint64_t block, bool is_write)
{
	simulator_access(simulator, block, is_write);
}

static void simulate(const struct request *request)
{
	struct simulation simulation = {
		.trace = request->trace, .setup = &request->setup, .hierarchy = request->hierarchy};
	struct simulator *simulator = hierarchy_simulator(&request->setup, &request->hierarchy, 1);
	simulation.totals =
		read_trace(request->trace, given_layout(request), pass_access, simulator);
	simulation.hierarchy.counts = simulator_result(simulator);
	simulator_destroy(simulator);
	if (request->as_json)
		print_simulation_json(&simulation);
	else
		print_simulation(&simulation);
}

static void refuse_to_overwrite(const char *report, const char *input)
{
	struct stat to, from;
	if (!input || stat(report, &to) != 0 || !S_ISREG(to.st_mode))
		return;
	int result = strcmp(input, "-") == 0 ? fstat(STDIN_FILENO, &from) : stat(input, &from);
	if (result == 0 && to.st_dev == from.st_dev && to.st_ino == from.st_ino)
		cli_misuse(EXIT_USAGE, "--html would overwrite the input %s", report);
}

static void refuse_unless_report(const char *path)
{
	struct stat status;
	char start[sizeof REPORT_START] = "";
	if (stat(path, &status) != 0 ||
	    !(S_ISBLK(status.st_mode) || (S_ISREG(status.st_mode) && status.st_size)))
		return;
	FILE *file = fopen(path, "re");
	bool is_report =
		file && fread(start, 1, sizeof start - 1, file) && strcmp(start, REPORT_START) == 0;
	if (file)
		fclose(file);
	if (!is_report)
		cli_fail(EXIT_FAILURE,
			 "%s exists and is not a report; name another file, or remove it", path);
}

static void save_report(const char *path, const struct advice *advice)
{
	FILE *file = fopen(path, "we");
	if (file)
		write_report(file, advice);
	if (!file || ferror(file) || fclose(file) != 0)
		cli_fail(EXIT_FAILURE, "cannot write %s: %s", path, strerror(errno));
}

static void recommend(const struct request *request)
{
	if (request->html) {
		refuse_to_overwrite(request->html, request->trace);
		refuse_to_overwrite(request->html, request->prices);
		refuse_unless_report(request->html);
	}
	struct sample sample =
		sample_load(request->trace, given_layout(request), request->is_exact);
	struct advice advice = {.trace = request->trace,
				.setup = &request->setup,
				.sample = &sample,
				.goal = request->goal};
	advice_rank(&advice);
	if (request->as_json)
		print_advice_json(&advice);
	else
		print_advice(&advice);
	if (request->html) {
		advice_add_curves(&advice);
		save_report(request->html, &advice);
	}
	sample_free(&sample);
}

int main(int argc, char **argv)
{
	struct request request = parse_arguments(argc, argv);
	if (request.prices)
		price_list_load(request.setup.devices, request.prices);
	if (request.verb == VERB_SIMULATE)
		simulate(&request);
	else
		recommend(&request);
	return cli_finish(EXIT_SUCCESS, EXIT_FAILURE);
}
