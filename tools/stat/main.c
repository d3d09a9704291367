/* nvtier-stat: shows what a mount is doing. */
#include <errno.h>
#include <getopt.h>
#include <string.h>
#include <unistd.h>

#include "tools/stat/stat.h"

enum { EXIT_USAGE = 2, LINES_A_HEADING = 20 };
enum view { VIEW_PLAIN, VIEW_JSON = 'j', VIEW_PROMETHEUS = 'p', VIEW_TOP = 't' };

struct wish {
	enum view view;
	const char *path;	     /* NULL: the only mount */
	uint64_t interval_ns, count; /* 0: once; without end */
};

static _Noreturn void help(void)
{
	puts("Usage: nvtier-stat [--json | --prometheus | --top] [MOUNTPOINT] [INTERVAL [COUNT]]\n"
	     "Shows the tiers, pending writes, hit ratios and latencies of an nvtierfs mount.\n"
	     "With INTERVAL, in seconds or as 500ms, 10m, 2h or 1d, prints a line of rates\n"
	     "each period; the first line covers the time since the mount. MOUNTPOINT may be\n"
	     "left out if there is one.\n"
	     "\n"
	     "  --json         every counter; with INTERVAL, an object a line\n"
	     "  --prometheus   metrics in Prometheus's text format; of all mounts by default\n"
	     "  --top          a live view; q quits\n"
	     "  -h, --help     show this help\n"
	     "  -V, --version  show the version");
	exit(cli_finish(EXIT_SUCCESS, EXIT_FAILURE));
}

/* A mount point may be named like a duration, such as 3d. */
static bool is_interval(const char *text)
{
	uint64_t ns;
	dev_t device;
	if (strpbrk(text, "0123456789") && !text[strspn(text, "0123456789.")])
		return true;
	return cli_parse_duration(text, &ns) && path_device(text, &device) == -ENOENT;
}

static void parse_operands(char **operand, struct wish *wish)
{
	if (*operand && strcmp(*operand, "help") == 0 && access(*operand, F_OK) != 0)
		help();
	if (*operand && !is_interval(*operand))
		wish->path = *operand++;
	if (*operand)
		wish->interval_ns = cli_duration(EXIT_USAGE, "INTERVAL", *operand++);
	if (*operand) {
		wish->count = strtoull(*operand, NULL, 10);
		if (!wish->count || (*operand)[strspn(*operand, "0123456789")])
			cli_misuse(EXIT_USAGE, "COUNT is a whole number above 0, not '%s'",
				   *operand);
		operand++;
	}
	if (*operand)
		cli_misuse(EXIT_USAGE, "unexpected '%s'", *operand);
}

static struct wish parse_arguments(int argc, char **argv)
{
	static const struct option flags[] = {
		{"json", no_argument, NULL, VIEW_JSON},
		{"prometheus", no_argument, NULL, VIEW_PROMETHEUS},
		{"top", no_argument, NULL, VIEW_TOP},
		{"help", no_argument, NULL, 'h'},
		{"version", no_argument, NULL, 'V'},
		{0},
	};
	struct wish wish = {0};
	for (int flag; (flag = getopt_long(argc, argv, ":hV", flags, NULL)) >= 0;) {
		if (flag == 'h')
			help();
		if (flag == 'V')
			cli_version("nvtier-stat");
		if (flag == '?')
			cli_bad_option(EXIT_USAGE, flag, argv);
		if (wish.view && wish.view != (enum view)flag)
			cli_misuse(EXIT_USAGE, "give only one of --json, --prometheus and --top");
		wish.view = (enum view)flag;
	}
	parse_operands(argv + optind, &wish);
	return wish;
}

static int choose_mount(const char *path, struct mount *mount, struct error *error)
{
	if (path)
		return mount_find(path, mount, error);
	struct mount *mounts = NULL;
	size_t count = mounts_list(&mounts);
	if (count == 1)
		*mount = mounts[0];
	else if (count == 0)
		error_format(error, "no nvtierfs filesystem is mounted");
	else
		error_format(error, "there are %zu mounts; name one, such as %s or %s", count,
			     mounts[0].point, mounts[1].point);
	free(mounts);
	return count == 1 ? 0 : -ENODEV;
}

/* One mount that does not answer must not hide the others from the monitoring. */
static int export_all(struct error *error)
{
	struct mount *mounts = NULL;
	size_t count = mounts_list(&mounts), missing = 0;
	json_t *reports = json_array();
	for (size_t i = 0; i < count; i++) {
		json_t *report = NULL;
		int result = report_fetch(&mounts[i], &report, error);
		if (result)
			cli_warn("%s: %s", mounts[i].point, error->text);
		else
			json_array_append_new(reports, report);
		missing += result != 0;
	}
	if (missing < count)
		print_prometheus(reports);
	json_decref(reports);
	free(mounts);
	if (!count)
		return error_set(error, -ENODEV, "no nvtierfs filesystem is mounted");
	return missing ? error_set(error, -EIO, "%zu of %zu mounts are left out", missing, count)
		       : 0;
}

static void show(const struct wish *wish, const json_t *before, json_t *now, uint64_t number)
{
	if (wish->view == VIEW_JSON) {
		print_json(now, wish->interval_ns);
	} else if (wish->view == VIEW_PROMETHEUS) {
		json_t *reports = json_pack("[O]", now);
		print_prometheus(reports);
		json_decref(reports);
	} else if (!wish->interval_ns) {
		print_summary(stdout, (struct period){.now = now});
	} else {
		if (number == 0 || (number % LINES_A_HEADING == 0 && isatty(STDOUT_FILENO)))
			print_rates_heading(now);
		print_rates((struct period){before, now});
	}
}

static int watch(const struct wish *wish, const struct mount *mount, struct error *error)
{
	uint64_t count = wish->interval_ns ? wish->count : 1, due_ns = 0;
	json_t *before = NULL, *now = NULL;
	int result = 0;
	for (uint64_t number = 0; (!count || number < count) && fflush(stdout) == 0; number++) {
		due_ns = MAX(due_ns, monotonic_ns());
		struct timespec due = timespec_from_ns(due_ns);
		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
		due_ns += wish->interval_ns;
		result = report_fetch(mount, &now, error);
		if (result)
			break;
		show(wish, before, now, number);
		json_decref(before);
		before = now;
	}
	json_decref(before);
	return result;
}

static int run(const struct wish *wish, struct error *error)
{
	if (wish->view == VIEW_PROMETHEUS && !wish->path && !wish->interval_ns)
		return export_all(error);
	struct mount mount;
	int result = choose_mount(wish->path, &mount, error);
	if (result)
		return result;
	if (wish->view == VIEW_TOP)
		return run_top(&mount, wish->interval_ns ? wish->interval_ns : SECOND, wish->count,
			       error);
	return watch(wish, &mount, error);
}

int main(int argc, char **argv)
{
	struct wish wish = parse_arguments(argc, argv);
	struct error error = {0};
	if (run(&wish, &error))
		cli_fail(EXIT_FAILURE, "%s", error.text);
	return cli_finish(EXIT_SUCCESS, EXIT_FAILURE);
}
