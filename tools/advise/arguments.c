#include "tools/advise/arguments.h"

#include <errno.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>

#include "meta/format.h"
#include "tools/common/cli.h"

enum { EITHER_VERB = VERB_SIMULATE | VERB_RECOMMEND, MAX_COLUMNS = 64, DEFAULT_ROWS = 10 };

/* clang-format off */
enum flag {
	FLAG_DRAM, FLAG_NVM, FLAG_BUDGET, FLAG_RANK, FLAG_DATA, FLAG_TOP, FLAG_HTML, FLAG_EXACT,
	FLAG_JSON, FLAG_POLICY, FLAG_SET, FLAG_COLUMNS, FLAG_BACKING, FLAG_PRICE,
	FLAG_READ_LATENCY, FLAG_WRITE_LATENCY, FLAG_BANDWIDTH, FLAG_PRICES, FLAGS
};
/* clang-format on */

static const struct {
	const char *name, *value;
	unsigned verbs;
	const char *help;
} flags[FLAGS] = {
	[FLAG_DRAM] = {"dram", "SIZE", VERB_SIMULATE, "the DRAM cache; 0 for none"},
	[FLAG_NVM] = {"nvm", "SIZE", VERB_SIMULATE, "the NVM page tier; 0 for none"},
	[FLAG_BUDGET] = {"budget", "DOLLARS", VERB_RECOMMEND, "for all three devices"},
	[FLAG_RANK] = {"rank", "throughput|per-dollar", VERB_RECOMMEND,
		       "list the best by this, not the frontier"},
	[FLAG_DATA] = {"data", "SIZE", VERB_RECOMMEND, "data to store, if the trace touches less"},
	[FLAG_TOP] = {"top", "COUNT", VERB_RECOMMEND, "list so many of the best, not the frontier"},
	[FLAG_HTML] = {"html", "FILE", VERB_RECOMMEND, "also write a report with charts"},
	[FLAG_EXACT] = {"exact", NULL, VERB_RECOMMEND, "do not sample a long trace"},
	[FLAG_JSON] = {"json", NULL, EITHER_VERB, "print JSON"},
	[FLAG_POLICY] = {"policy", "POLICY", EITHER_VERB, "as the mount option; adaptive"},
	[FLAG_SET] = {"set", "OPTION=VALUE,...", EITHER_VERB, "dr, dw, nr, nw or nvm_admission"},
	[FLAG_COLUMNS] = {"columns", "NAME,...", EITHER_VERB,
			  "the trace's fields, as time,op,offset,length"},
	[FLAG_BACKING] = {"backing", "ssd|hdd", EITHER_VERB, "the lowest tier"},
	[FLAG_PRICE] = {"price", "DEVICE=DOLLARS,...", EITHER_VERB, "a GiB, as dram=4,ssd=0.08"},
	[FLAG_READ_LATENCY] = {"read-latency", "DEVICE=TIME,...", EITHER_VERB, "as nvm=300ns"},
	[FLAG_WRITE_LATENCY] = {"write-latency", "DEVICE=TIME,...", EITHER_VERB, "as ssd=20us"},
	[FLAG_BANDWIDTH] = {"bandwidth", "DEVICE=RATE,...", EITHER_VERB, "as ssd=3GB/s"},
	[FLAG_PRICES] = {"prices", "FILE", EITHER_VERB, "a table of those four, a row a device"},
};

static const char *const verb_names[] = {
	[VERB_SIMULATE] = "simulate", [VERB_RECOMMEND] = "recommend", [EITHER_VERB] = "both"};

static _Noreturn void help(void)
{
	puts("Usage: nvtier-advise simulate TRACE --dram SIZE --nvm SIZE [--policy P] [--json]\n"
	     "       nvtier-advise recommend TRACE --budget DOLLARS [--html FILE] [--json]\n"
	     "Replays a trace through nvtierfs's own cache policies: for one hierarchy of DRAM,\n"
	     "NVM and SSD, or to weigh cost against speed within a budget. TRACE is one that\n"
	     "nvtier-ctl recorded, blkparse's output, fio's iolog, a list of 4 KiB block numbers,\n"
	     "or a CSV block trace with a header; - is standard input. DEVICE is dram, nvm, ssd\n"
	     "or hdd.");
	for (enum flag flag = 0; flag < FLAGS; flag++) {
		if (!flag || flags[flag].verbs != flags[flag - 1].verbs)
			printf("\nFor %s:\n", verb_names[flags[flag].verbs]);
		printf("  --%s %-*s %s\n", flags[flag].name, 29 - (int)strlen(flags[flag].name),
		       flags[flag].value ? flags[flag].value : "", flags[flag].help);
	}
	printf("  %-32s show this help\n  %-32s show the version\n", "-h, --help", "-V, --version");
	exit(cli_finish(EXIT_SUCCESS, EXIT_FAILURE));
}

static int take_size(const char *text, uint64_t *bytes, struct error *error)
{
	if (size_parse(text, bytes))
		return error_set(error, -EINVAL, "'%s' is not a size, such as 512M or 1.5G", text);
	if (*bytes && *bytes < PAGE_BYTES)
		return error_set(error, -EINVAL, "'%s' is less than one 4 KiB block; add a unit",
				 text);
	return 0;
}

/* For a flag whose value is one of two words. */
static int take_choice(enum flag flag, const char *text, bool *is_second, struct error *error)
{
	const char *first = flags[flag].value, *second = strchr(first, '|') + 1;
	int length = (int)(second - 1 - first);
	*is_second = strcasecmp(text, second) == 0;
	if (*is_second || (strncasecmp(text, first, (size_t)length) == 0 && !text[length]))
		return 0;
	return error_set(error, -EINVAL, "'%s' is not %.*s or %s", text, length, first, second);
}

static int take_columns(char *list, struct layout *layout, struct error *error)
{
	static char *names[MAX_COLUMNS]; /* the layout points to them */
	size_t count = 0;
	while (list && count < MAX_COLUMNS)
		names[count++] = strsep(&list, ",");
	if (list)
		return error_set(error, -EINVAL, "more than %d names", MAX_COLUMNS);
	return layout_from_names(layout, names, count, error);
}

static int take_settings(const char *list, struct cache_options *cache, struct error *error)
{
	uint64_t dram = cache->dram;
	int result = options_set_live(cache, list, error);
	if (!result && (cache->dram != dram || cache->nvm_dwpd > 0))
		return error_set(error, -EINVAL, "only %s can be set", flags[FLAG_SET].help);
	return result;
}

static int take_policy(const char *name, struct cache_options *cache, struct error *error)
{
	char assignment[64];
	snprintf(assignment, sizeof assignment, "policy=%s", name);
	return take_settings(assignment, cache, error);
}

static int apply_flag(struct request *request, enum flag flag, char *value, struct error *error)
{
	struct setup *setup = &request->setup;
	bool is_second = false;
	int result = 0;
	switch (flag) {
	case FLAG_DRAM:
		return take_size(value, &request->hierarchy.dram_bytes, error);
	case FLAG_NVM:
		return take_size(value, &request->hierarchy.nvm_bytes, error);
	case FLAG_DATA:
		return take_size(value, &request->goal.data_bytes, error);
	case FLAG_BUDGET:
		if (parse_dollars(value, &request->goal.budget))
			return 0;
		return error_set(error, -EINVAL, "'%s' is not dollars above 0, such as 1500 or 9.5",
				 value);
	case FLAG_TOP:
		request->goal.rows = strtoull(value, NULL, 10);
		if (request->goal.rows && !value[strspn(value, "0123456789")])
			return 0;
		return error_set(error, -EINVAL, "'%s' is not a whole number above 0", value);
	case FLAG_RANK:
		result = take_choice(flag, value, &is_second, error);
		request->goal.ranking = is_second ? BY_THROUGHPUT_PER_DOLLAR : BY_THROUGHPUT;
		return result;
	case FLAG_BACKING:
		result = take_choice(flag, value, &is_second, error);
		setup->backing = is_second ? DEVICE_HDD : DEVICE_SSD;
		return result;
	case FLAG_POLICY:
		return take_policy(value, &setup->cache, error);
	case FLAG_SET:
		return take_settings(value, &setup->cache, error);
	case FLAG_COLUMNS:
		return take_columns(value, &request->layout, error);
	case FLAG_PRICE:
		return devices_assign(setup->devices, PRICE, value, error);
	case FLAG_READ_LATENCY:
		return devices_assign(setup->devices, READ_LATENCY, value, error);
	case FLAG_WRITE_LATENCY:
		return devices_assign(setup->devices, WRITE_LATENCY, value, error);
	case FLAG_BANDWIDTH:
		return devices_assign(setup->devices, BANDWIDTH, value, error);
	case FLAG_PRICES:
		request->prices = value;
		return 0;
	case FLAG_HTML:
		request->html = value;
		return 0;
	default:
		return 0;
	}
}

static void parse_flags(int argc, char **argv, struct request *request, bool given[FLAGS])
{
	enum { FIRST_FLAG = 256 };
	struct option options[FLAGS + 3] = {[FLAGS] = {"help", no_argument, NULL, 'h'},
					    {"version", no_argument, NULL, 'V'}};
	for (int i = 0; i < FLAGS; i++)
		options[i] = (struct option){flags[i].name, flags[i].value != NULL, NULL,
					     FIRST_FLAG + i};
	for (int answer; (answer = getopt_long(argc, argv, ":hV", options, NULL)) >= 0;) {
		if (answer == 'h')
			help();
		if (answer == 'V')
			cli_version("nvtier-advise");
		if (answer < FIRST_FLAG)
			cli_bad_option(EXIT_USAGE, answer, argv);
		enum flag flag = (enum flag)(answer - FIRST_FLAG);
		struct error error;
		if (apply_flag(request, flag, optarg, &error))
			cli_misuse(EXIT_USAGE, "--%s: %s", flags[flag].name, error.text);
		given[flag] = true;
	}
}

static void parse_operands(char **operands, struct request *request)
{
	if (!operands[0])
		cli_misuse(EXIT_USAGE, "usage: nvtier-advise simulate|recommend TRACE [FLAGS]");
	if (strcmp(operands[0], "help") == 0)
		help();
	for (enum verb verb = VERB_SIMULATE; verb <= VERB_RECOMMEND; verb++)
		if (strcmp(operands[0], verb_names[verb]) == 0)
			request->verb = verb;
	if (!request->verb)
		cli_misuse(EXIT_USAGE, "unknown verb '%s'; use simulate or recommend", operands[0]);
	request->trace = operands[1];
	if (!request->trace)
		cli_misuse(EXIT_USAGE, "%s needs a TRACE", operands[0]);
	if (operands[2])
		cli_misuse(EXIT_USAGE, "unexpected '%s'", operands[2]);
}

struct request parse_arguments(int argc, char **argv)
{
	struct options defaults;
	options_init(&defaults);
	struct request request = {.setup = {.backing = DEVICE_SSD, .cache = defaults.cache},
				  .goal.rows = DEFAULT_ROWS};
	devices_init(request.setup.devices);
	bool given[FLAGS] = {0};
	parse_flags(argc, argv, &request, given);
	parse_operands(argv + optind, &request);
	request.is_exact = given[FLAG_EXACT];
	request.goal.lists_ranking = given[FLAG_RANK] || given[FLAG_TOP];
	request.as_json = given[FLAG_JSON];

	for (enum flag flag = 0; flag < FLAGS; flag++)
		if (given[flag] && !(flags[flag].verbs & request.verb))
			cli_misuse(EXIT_USAGE, "--%s is for %s", flags[flag].name,
				   verb_names[flags[flag].verbs]);
	if (request.verb == VERB_SIMULATE && !given[FLAG_DRAM] && !given[FLAG_NVM])
		cli_misuse(EXIT_USAGE, "simulate needs --dram SIZE, --nvm SIZE or both");
	if (request.verb == VERB_RECOMMEND && !given[FLAG_BUDGET])
		cli_misuse(EXIT_USAGE, "recommend needs --budget DOLLARS");
	return request;
}
