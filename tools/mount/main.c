/* mount.nvtierfs: the mount(8) helper, which becomes the daemon. */
#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "fs/ops/fs.h"
#include "tiers/io/files.h"
#include "tiers/mounts/mounts.h"
#include "tools/common/cli.h"
#include "tools/common/occupancy.h"
#include "tools/mount/mount.h"
#include "tools/mount/stuck.h"

static void list_options(void)
{
	const struct option_text *option;
	for (size_t i = 0; (option = options_describe(i)); i++) {
		if (option->syntax)
			printf("  %s=%s  (default: %s)\n", option->name, option->syntax,
			       option->initial);
		else
			printf("  %s\n", option->name);
		cli_paragraph(6, option->help);
	}
}

static _Noreturn void help(void)
{
	puts("Usage: mount.nvtierfs STORE MOUNTPOINT [-sfnvrw] [-N NAMESPACE] [-o OPTIONS]\n"
	     "Mounts the nvtierfs filesystem kept in the directory STORE.\n"
	     "\n"
	     "  -o OPTIONS     a list joined by commas; may be repeated\n"
	     "  -r, -w         the same as -o ro and -o rw\n"
	     "  -f             dry run: check everything, write and mount nothing\n"
	     "  -s             pass over unknown options\n"
	     "  -v             say what was done\n"
	     "  -n, -t TYPE    accepted from mount(8); no effect\n"
	     "  -N NAMESPACE   mount in this mount namespace, a file such as /proc/1/ns/mnt\n"
	     "  -h, --help     show this help\n"
	     "  -V, --version  show the version\n"
	     "\n"
	     "Options, besides the generic ones of mount(8) such as ro, noatime and nofail:");
	list_options();
	puts("\nSizes are binary: 512M, 1Gi, 1.5GiB. A number with no unit is bytes.\n"
	     "Values other than paths may be in any letter case.");
	exit(cli_finish(EXIT_SUCCESS, MOUNT_EXIT_SYSTEM));
}

static void enter_namespace(const char *path)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	if (fd < 0 || setns(fd, CLONE_NEWNS) != 0)
		cli_fail(MOUNT_EXIT_SYSTEM, "cannot enter the mount namespace %s: %s", path,
			 strerror(errno));
	close(fd);
}

static void add_options(struct request *request, const char *more)
{
	static char list[4 * PATH_MAX];
	size_t used = strlen(list), room = sizeof list - used;
	if ((size_t)snprintf(list + used, room, "%s%s", used ? "," : "", more) >= room)
		cli_fail(MOUNT_EXIT_USAGE, "the options are too long");
	request->option_list = list;
}

static void parse_arguments(int argc, char **argv, struct request *request)
{
	static const struct option long_flags[] = {
		{"help", no_argument, NULL, 'h'}, {"version", no_argument, NULL, 'V'}, {0}};
	bool sloppy = false;
	request->option_list = "";
	for (int flag;
	     (flag = getopt_long(argc, argv, ":o:rwfsvnt:N:hV", long_flags, NULL)) >= 0;) {
		switch (flag) {
		case 'o':
			add_options(request, optarg);
			break;
		case 'r':
		case 'w':
			add_options(request, flag == 'r' ? "ro" : "rw");
			break;
		case 'f':
			request->dry_run = true;
			break;
		case 's':
			sloppy = true;
			break;
		case 'v':
			request->verbose = true;
			break;
		case 'n':
		case 't':
			break;
		case 'N':
			enter_namespace(optarg);
			break;
		case 'h':
			help();
		case 'V':
			cli_version("mount.nvtierfs");
		default:
			cli_bad_option(MOUNT_EXIT_USAGE, flag, argv);
		}
	}
	if (argc - optind < 2)
		cli_misuse(MOUNT_EXIT_USAGE, "usage: mount.nvtierfs STORE MOUNTPOINT [-o OPTIONS]");
	if (argc - optind > 2)
		cli_misuse(MOUNT_EXIT_USAGE,
			   "unexpected '%s'; options follow -o, joined by commas with no spaces",
			   argv[optind + 2]);

	/* Root's mount starts as any other filesystem's does; mount(8) names only the departures.
	 */
	const char *initial = geteuid() == 0 ? "suid,dev,allow_other" : "";
	struct error error;
	options_init(&request->options);
	if (options_parse(&request->options, initial, false, &error) ||
	    options_parse(&request->options, request->option_list, sloppy, &error))
		cli_fail(MOUNT_EXIT_USAGE, "%s", error.text);
}

static int resolve_paths(const char *store, const char *mountpoint, struct request *request,
			 struct error *error)
{
	int result = path_resolve(request->mountpoint, mountpoint, error);
	if (result == -ENOTCONN)
		return mount_refuse_stale(mountpoint, error);
	return result ? result : path_resolve(request->store, store, error);
}

static int probe(const struct request *request, struct error *error)
{
	struct patience patience = {0};
	int result;
	do
		result = fs_probe(request->store, &request->options, error);
	while (result == -EBUSY && occupancy_wait(request->store, &patience, error));
	return result;
}

/* As mount(8) treats a missing device. */
static bool is_excused(const struct request *request)
{
	const struct options *options = &request->options;
	return options->nofail && !options->create && !options->remount &&
	       access(request->store, F_OK) != 0 && errno == ENOENT;
}

/* Otherwise a store's file could become standard error. */
static void fill_standard_descriptors(void)
{
	int fd;
	do
		fd = open("/dev/null", O_RDWR);
	while (fd >= 0 && fd <= STDERR_FILENO);
	if (fd >= 0)
		close(fd);
}

static int mount_and_serve(const struct request *request)
{
	const struct options *options = &request->options;
	if (!options->foreground)
		background_fork();
	signal(SIGXFSZ, SIG_IGN);
	struct link link = {.socket = -1, .fuse_fd = -1};
	link.handover = handover_create(&link.handover_fd);
	bool is_supervised = options->supervise == SUPERVISE_YES ||
			     (options->supervise == SUPERVISE_IN_BACKGROUND &&
			      !options->foreground && link.handover_fd >= 0);
	return is_supervised ? supervisor_run(request, &link) : daemon_run(request, &link);
}

/* The supervisor gives the cause, then the arguments with their paths resolved. */
static int resume_mount(int argc, char **argv, struct request *request)
{
	struct link link;
	link_inherit(&link, argv[0]);
	parse_arguments(argc, argv, request);
	snprintf(request->store, sizeof request->store, "%s", argv[optind]);
	snprintf(request->mountpoint, sizeof request->mountpoint, "%s", argv[optind + 1]);
	if (!request->options.foreground)
		background_resume();
	return daemon_run(request, &link);
}

static int help_daemon(const char *role)
{
	struct link link;
	link_inherit(&link, NULL);
	if (strcmp(role, ROLE_GUARD) == 0)
		guard_run(&link);
	else
		fputs(CHECK_ANSWER, stdout);
	return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
	static struct request request;
	fill_standard_descriptors();
	signal(SIGCHLD, SIG_DFL);
	if (argc > 2 && strcmp(argv[1], ROLE_RESUME) == 0)
		return resume_mount(argc - 2, argv + 2, &request);
	if (argc == 2 && (strcmp(argv[1], ROLE_GUARD) == 0 || strcmp(argv[1], ROLE_CHECK) == 0))
		return help_daemon(argv[1]);
	parse_arguments(argc, argv, &request);
	options_warn_of_slips(&request.options, cli_warn);

	struct error error = {0};
	int result = resolve_paths(argv[optind], argv[optind + 1], &request, &error);
	if (!result && is_excused(&request)) {
		cli_warn("%s does not exist and nofail is set: nothing was mounted", request.store);
		return EXIT_SUCCESS;
	}
	if (!result && request.options.remount) {
		result = remount(&request, &error);
	} else if (!result) {
		result = preflight(&request, &error);
		if (!result && !request.dry_run)
			return mount_and_serve(&request);
		if (!result)
			result = probe(&request, &error);
	}
	if (result)
		cli_fail(MOUNT_EXIT_FAILURE, "%s", error.text);
	if (request.verbose)
		cli_line(stdout, "%s: %s %s on %s.", program_invocation_short_name, request.store,
			 request.dry_run ? "would be mounted" : "remounted", request.mountpoint);
	return EXIT_SUCCESS;
}
