/* fsck.nvtierfs: checks an unmounted store. */
#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

#include "fs/check/check.h"
#include "tiers/io/files.h"
#include "tools/common/cli.h"
#include "tools/common/meter.h"
#include "tools/common/occupancy.h"
#include "tools/fsck/advice.h"

/* fsck(8)'s exit codes. */
enum {
	FSCK_CORRECTED = 1,
	FSCK_UNCORRECTED = 4,
	FSCK_OPERATIONAL = 8,
	FSCK_USAGE = 16,
	FSCK_CANCELLED = 32,
};

struct run {
	char store[PATH_MAX];
	struct options options;
	bool no, yes, preen, force;
	struct meter meter;
};

static volatile sig_atomic_t cancelled;

static _Noreturn void help(void)
{
	puts("Usage: fsck.nvtierfs [-n | -y | -p] [-f] [-o OPTIONS] STORE\n"
	     "Checks every structure and checksum of an unmounted nvtierfs store.\n"
	     "\n"
	     "  -n             change nothing (the default)\n"
	     "  -y             repair what can be repaired\n"
	     "  -p, -a         as at boot: only see that the store can be mounted\n"
	     "  -f             with -p, check everything all the same\n"
	     "  -o OPTIONS     mount options that find or open the store, such as nvm=,\n"
	     "                 backing=, adopt, discard_log and salvage\n"
	     "  -C[FD], -r, -v accepted from fsck(8); no effect\n"
	     "  -h, --help     show this help\n"
	     "  -V, --version  show the version\n"
	     "\n"
	     "Exit status: 0 clean, 1 repaired, 4 problems left, 8 could not check,\n"
	     "16 usage, 32 cancelled.");
	exit(cli_finish(EXIT_SUCCESS, FSCK_OPERATIONAL));
}

static _Noreturn void give_up(const char *path, int result, struct error *error)
{
	advice_for_checking(path, result, error);
	cli_fail(FSCK_OPERATIONAL, "%s", error->text);
}

static void parse_arguments(int argc, char **argv, struct run *run)
{
	static const struct option long_flags[] = {
		{"help", no_argument, NULL, 'h'}, {"version", no_argument, NULL, 'V'}, {0}};
	struct error error;
	options_init(&run->options);
	for (int flag;
	     (flag = getopt_long(argc, argv, ":nypafo:C::rvhV", long_flags, NULL)) >= 0;) {
		run->no |= flag == 'n';
		run->yes |= flag == 'y';
		run->preen |= flag == 'p' || flag == 'a';
		run->force |= flag == 'f';
		if (flag == 'o' && options_parse(&run->options, optarg, false, &error))
			cli_fail(FSCK_USAGE, "%s", error.text);
		else if (flag == 'h')
			help();
		else if (flag == 'V')
			cli_version("fsck.nvtierfs");
		else if (flag == '?' || flag == ':')
			cli_bad_option(FSCK_USAGE, flag, argv);
	}
	if (run->no + run->yes + run->preen > 1)
		cli_misuse(FSCK_USAGE, "only one of -n, -y and -p may be given");
	if (argc - optind != 1)
		cli_misuse(FSCK_USAGE, "usage: fsck.nvtierfs [-n | -y] STORE");
	options_warn_of_slips(&run->options, cli_warn);
	/* Options may be pasted from fstab, and a check never makes a filesystem. */
	run->options.create = false;
	int result = path_resolve(run->store, argv[optind], &error);
	if (result)
		give_up(argv[optind], result, &error);
}

static void cancel(UNUSED int signal)
{
	cancelled = true;
}

static int step(void *meter, uint64_t done, uint64_t total)
{
	return cancelled ? -ECANCELED : meter_step(meter, done, total);
}

static void print_finding(void *meter, const struct finding *finding)
{
	meter_clear(meter);
	cli_line(stdout, "%s%s%s%s", finding->path ? finding->path : "", finding->path ? ": " : "",
		 finding->text, finding->repaired ? " (repaired)" : "");
	fflush(stdout);
}

static int conclude(const struct run *run, const struct check *check)
{
	if (!check->problems) {
		cli_line(stdout, "%s: clean, %" PRIu64 " inodes, %s checked", run->store,
			 check->inodes, human_bytes((double)check->checked_bytes).text);
		return EXIT_SUCCESS;
	}
	cli_line(stdout, "%s: %" PRIu64 " problem%s, %" PRIu64 " repaired%s", run->store,
		 check->problems, check->problems == 1 ? "" : "s", check->repaired,
		 run->yes ? "" : "; -y repairs what it can");
	return check->repaired < check->problems ? FSCK_UNCORRECTED : FSCK_CORRECTED;
}

int main(int argc, char **argv)
{
	static struct run run;
	parse_arguments(argc, argv, &run);
	umask(S_IRWXG | S_IRWXO);
	/* A second signal ends it at once, which is safe too. */
	struct sigaction action = {.sa_handler = cancel,
				   .sa_flags = (int)(SA_RESTART | SA_RESETHAND)};
	sigaction(SIGINT, &action, NULL);
	sigaction(SIGTERM, &action, NULL);

	run.meter = meter_start("checking");
	struct progress progress = {step, &run.meter};
	struct check check = {.found = print_finding, .context = &run.meter, .progress = &progress};
	struct patience patience = {0};
	struct error error = {0};
	/* Mounting recovers by itself, so a boot need not wait for all the data to be read. */
	bool quick = run.preen && !run.force;
	int result;
	do
		result = quick ? fs_probe(run.store, &run.options, &error)
			       : fs_check(run.store, &run.options, run.yes, &check, &error);
	while (result == -EBUSY && !cancelled && occupancy_wait(run.store, &patience, &error));
	meter_clear(&run.meter);

	if (result && cancelled)
		cli_fail(FSCK_CANCELLED, "cancelled");
	if (result)
		give_up(run.store, result, &error);
	if (quick)
		cli_line(stdout, "%s: ready to mount; -f checks its contents", run.store);
	return cli_finish(quick ? EXIT_SUCCESS : conclude(&run, &check), FSCK_OPERATIONAL);
}
