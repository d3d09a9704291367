#include "tests/unit/support/unit.h"

#include <ctype.h>
#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>

#include "tiers/options/options.h"

static struct options parsed(const char *list)
{
	struct options options;
	struct error error;
	options_init(&options);
	if (options_parse(&options, list, false, &error))
		fail_msg("%s: %s", list, error.text);
	return options;
}

static void assert_says(int result, const struct error *error, const char *words)
{
	assert_int_equal(result, -EINVAL);
	if (!strstr(error->text, words))
		fail_msg("'%s' lacks '%s'", error->text, words);
}

static void defaults_leave_remembered_fields_zero(UNUSED void **state)
{
	struct options options = parsed("");
	assert_int_equal(options.cache.dram, 256 * MIB);
	assert_int_equal(options.meta_cache, 64 * MIB);
	assert_int_equal(options.segment_size, 32 * MIB);
	assert_int_equal(options.compress_level, 1);
	assert_int_equal(options.cache.policy, POLICY_ADAPTIVE);
	assert_int_equal(options.nvm_media, NVM_MEDIA_AUTO);
	assert_int_equal(options.durability, DURABILITY_BY_MEDIUM);
	assert_int_equal(options.nvm_size + options.log_size + options.capacity, 0);
	assert_true(options.dictionary && options.kernel_cache && options.poll);
	assert_true(options.cache.nvm_admission && options.cache.dr < 0 && options.cache.nw < 0);
	assert_false(options.create || options.adopt || options.discard_log || options.read_only);
	assert_string_equal(options.kernel_flags, "");
}

static void values_reach_their_fields(UNUSED void **state)
{
	struct options options = parsed("create,,nvm=/a:/b,backing=\"/c,d=e\",nvm_size=1.5G,"
					"log_size=1M,nvm_media=emulate,durability=fsync,dram=0,"
					"compress=zstd:19,poll=no,nr=.25,nvm_dwpd=3,adopt,");
	assert_true(options.create && options.adopt && !options.poll);
	assert_string_equal(options.nvm, "/a:/b");
	assert_string_equal(options.backing, "/c,d=e");
	assert_int_equal(options.nvm_size, 1536 * MIB);
	assert_int_equal(options.log_size, MIB);
	assert_int_equal(options.nvm_media, NVM_MEDIA_EMULATE);
	assert_int_equal(options.durability, DURABILITY_FSYNC);
	assert_int_equal(options.cache.dram, 0);
	assert_int_equal(options.compress_level, 19);
	assert_true(options.cache.nr == 0.25 && options.cache.nvm_dwpd == 3);
	assert_int_equal(parsed("compress=none").compress_level, 0);

	for (enum policy_kind policy = POLICY_ADAPTIVE; policy <= POLICY_PAGING; policy++) {
		char list[32];
		snprintf(list, sizeof list, "policy=%s", policy_name(policy));
		assert_int_equal(parsed(list).cache.policy, policy);
	}
}

static void sizes_are_read_as_typed(UNUSED void **state)
{
	static const struct {
		const char *text;
		uint64_t bytes;
	} good[] = {{"4096", 4096},	    {"010", 10},	  {"7B", 7},
		    {"512m", 512 * MIB},    {"512MB", 512 * MIB}, {"512MiB", 512 * MIB},
		    {"512 M", 512 * MIB},   {".5k", 512},	  {"0.1K", 102},
		    {"100T", 102400 * GIB}, {"1Gi", GIB},	  {"1.5gi", 1536 * MIB},
		    {"4KI", 4096},	    {"2GIB", 2 * GIB}};
	static const char *const bad[] = {"",	 "M",	 ".",	 "-1",	 "+1",
					  "1.5", "1e3",	 "0x10", "1MBs", "1i",
					  "1iB", "1Mii", "1MBi", "1,5G", "1.2.3G"};
	uint64_t bytes = 0;
	for (size_t i = 0; i < COUNT_OF(good); i++) {
		assert_int_equal(size_parse(good[i].text, &bytes), 0);
		assert_int_equal(bytes, good[i].bytes);
	}
	for (size_t i = 0; i < COUNT_OF(bad); i++)
		assert_int_equal(size_parse(bad[i], &bytes), -EINVAL);
	assert_int_equal(size_parse("8192P", &bytes), -ERANGE);
	assert_int_equal(size_parse("18446744073709551617", &bytes), -ERANGE);
}

static void letter_case_matters_only_in_paths(UNUSED void **state)
{
	struct options lower =
		parsed("nvm_media=emulate,durability=fsync,syncfs=yes,poll=no,"
		       "compress=zstd:3,policy=2q,dr=1,dr=auto,supervise=no,dram=1gi");
	struct options mixed =
		parsed("nvm_media=Emulate,durability=FSYNC,syncfs=YES,poll=No,"
		       "compress=ZSTD:3,policy=2Q,dr=1,dr=Auto,supervise=NO,dram=1GI");
	assert_memory_equal(&mixed, &lower, sizeof lower);
	assert_int_equal(parsed("compress=None").compress_level, 0);
	assert_int_equal(parsed("compress=none,compress=Zstd").compress_level, 1);

	mixed = parsed("nvm=/A:/b,backing=/Yes,key_file=AUTO");
	assert_string_equal(mixed.nvm, "/A:/b");
	assert_string_equal(mixed.backing, "/Yes");
	assert_string_equal(mixed.key_file, "AUTO");
}

/* From the table, so that it holds for options that are yet to be added. */
static void every_listed_word_is_taken_in_capitals(UNUSED void **state)
{
	const struct option_text *option;
	unsigned tried = 0;
	for (size_t i = 0; (option = options_describe(i)); i++) {
		char words[256], list[512], *rest = words;
		snprintf(words, sizeof words, "%s", option->syntax ? option->syntax : "");
		for (char *word; (word = strsep(&rest, "|"));) {
			if (!*word || word[strspn(word, "abcdefghijklmnopqrstuvwxyz0123456789-")])
				continue;
			snprintf(list, sizeof list, "%s=%s", option->name, word);
			struct options lower = parsed(list);
			for (char *letter = strchr(list, '='); *letter; letter++)
				*letter = (char)toupper(*letter);
			struct options upper = parsed(list);
			assert_memory_equal(&upper, &lower, sizeof lower);
			tried++;
		}
	}
	assert_true(tried > 20);
}

static char warnings[1024];

PRINTF_LIKE(1, 2) static void note_warning(const char *format, ...)
{
	size_t used = strlen(warnings);
	va_list arguments;
	va_start(arguments, format);
	vsnprintf(warnings + used, sizeof warnings - used, format, arguments);
	va_end(arguments);
}

static const char *warnings_of(const char *list)
{
	struct options options = parsed(list);
	warnings[0] = '\0';
	options_warn_of_slips(&options, note_warning);
	return warnings;
}

static void tiny_sizes_are_taken_with_a_warning(UNUSED void **state)
{
	assert_int_equal(parsed("dram=512").cache.dram, 512);
	assert_non_null(strstr(warnings_of("dram=512"), "dram is only 512 bytes"));
	assert_non_null(strstr(warnings_of("dram=1023K"), "dram is only 1047552 bytes"));
	assert_non_null(
		strstr(warnings_of("capacity=1,meta_cache=64"), "capacity is only 1 byte,"));
	assert_non_null(strstr(warnings, "meta_cache is only 64 bytes"));

	assert_string_equal(warnings_of(""), "");
	assert_string_equal(warnings_of("dram=0,capacity=0"), "");
	assert_string_equal(warnings_of("dram=1048576,meta_cache=1M,segment_size=65536"), "");
	assert_string_equal(warnings_of("dram=512,dram=512M"), "");
}

static void generic_options_become_libfuse_words(UNUSED void **state)
{
	struct options options = parsed("defaults,nofail,_netdev,x-systemd.requires=a,user=me,"
					"suid,dev,nodev,ro,noexec,noatime,dirsync,lazytime");
	assert_string_equal(options.kernel_flags, "ro,suid,noexec,dirsync,noatime");
	assert_true(options.read_only && options.dirsync && !options.sync);
	assert_int_equal(options.atime, ATIME_NEVER);

	options = parsed("ro,noatime,rw,strictatime,nodiratime");
	assert_string_equal(options.kernel_flags, "");
	assert_true(!options.read_only && options.no_directory_atime);
	assert_int_equal(options.atime, ATIME_STRICT);

	options = parsed("context=\"u:r:t:s0:c1,c2\",allow_other");
	assert_string_equal(options.kernel_flags, "allow_other,context=\"u:r:t:s0:c1\\,c2\"");
}

static void every_generic_spelling_is_taken(UNUSED void **state)
{
	struct options plain = parsed("rw");
	struct options idle = parsed(
		"_netdev,auto,comment,comment=x,default_permissions,defaults,group,group_id=0,helper=x,"
		"iversion,lazytime,loud,mand,noauto,nogroup,noiversion,nolazytime,nomand,noowner,"
		"norelatime,nouser,nousers,owner,seclabel,silent,symfollow,uhelper=udisks2,user,"
		"user=name,user_id=0,users,max_read=4096,x-systemd.automount,X-mount.mkdir=0755,,");
	assert_memory_equal(&idle, &plain, sizeof plain);

	assert_int_equal(parsed("ro,suid,dev,noexec,sync,dirsync,noatime,nodiratime").mount_flags,
			 MS_RDONLY | MS_NOEXEC | MS_SYNCHRONOUS | MS_DIRSYNC | MS_NOATIME |
				 MS_NODIRATIME);
	assert_int_equal(parsed("ro,rw,suid,nosuid,dev,nodev,noexec,exec,sync,async,noatime,atime,"
				"nodiratime,diratime,strictatime,nostrictatime")
				 .mount_flags,
			 plain.mount_flags);
	assert_int_equal(parsed("noatime,relatime").mount_flags, plain.mount_flags);
	assert_int_equal(parsed("strictatime,noatime").mount_flags, plain.mount_flags | MS_NOATIME);
	assert_string_equal(parsed("backing=/a\\,create").backing, "/a\\");
}

static void mistakes_are_named(UNUSED void **state)
{
	static const char *const cases[][2] = {
		{"create,dramm=1G", "unknown option 'dramm'"},
		{"dram", "dram needs a value"},
		{"backing=", "backing needs a value"},
		{"dram=lots", "dram=lots: expected a size"},
		{"create=no", "create takes no value"},
		{"ro=0", "ro takes no value"},
		{"log_size=1023K", "log_size=1023K: expected at least 1M"},
		{"nvm_size=512", "at least 1M; a number with no unit is bytes"},
		{"DRAM=1G", "unknown option 'DRAM'"},
		{"segment_size=63K", "at least 64K"},
		{"segment_size=257M", "at most 256M"},
		{"policy=lr", "policy=lr: expected one of adaptive|lru"},
		{"poll=maybe", "yes or no"},
		{"dr=1.01", "dr=1.01"},
		{"dw=nan", "dw=nan"},
		{"nvm_dwpd=-1", "nvm_dwpd=-1"},
		{"compress=zstd:0", "from 1 to 19"},
		{"compress=zstd:1.5", "from 1 to 19"},
		{"compress=lz4", "compress=lz4"},
		{"nvm=/a::/b", "1 to 8 paths"},
		{"nvm=1:2:3:4:5:6:7:8:9", "1 to 8 paths"},
		{"nvm=\"/a", "quote"},
		{"bind", "unknown option 'bind'"},
		{"loop", "unknown option 'loop'"},
		{"userx", "unknown option 'userx'"},
		{"nosymfollow", "nosymfollow is not supported"},
	};
	struct options options = parsed("");
	struct error error;
	for (size_t i = 0; i < COUNT_OF(cases); i++)
		assert_says(options_parse(&options, cases[i][0], false, &error), &error,
			    cases[i][1]);

	char list[3 * PATH_MAX];
	snprintf(list, sizeof list, "backing=%0*d", PATH_MAX, 0);
	assert_says(options_parse(&options, list, false, &error), &error, "fewer than");
	snprintf(list, sizeof list, "backing=%0*d", 2 * PATH_MAX, 0);
	assert_says(options_parse(&options, list, false, &error), &error, "too long");
	snprintf(list, sizeof list, "context=%0*d", 1000, 0);
	assert_says(options_parse(&options, list, false, &error), &error, "too long");
}

static void sloppy_passes_over_names_but_not_values(UNUSED void **state)
{
	struct options options = parsed("");
	struct error error;
	assert_int_equal(options_parse(&options, "novel=1,dram=1M", true, &error), 0);
	assert_int_equal(options.cache.dram, MIB);
	assert_says(options_parse(&options, "dram=x", true, &error), &error, "dram=x");
}

static void live_changes_are_whole_or_absent(UNUSED void **state)
{
	struct cache_options cache = parsed("dr=1").cache;
	struct error error;
	assert_int_equal(options_set_live(&cache, "dram=1G,dr=auto", &error), 0);
	assert_true(cache.dram == GIB && cache.dr < 0);
	assert_says(options_set_live(&cache, "dram=2G,log_size=8M", &error), &error,
		    "log_size cannot change");
	assert_says(options_set_live(&cache, "ro", &error), &error, "ro cannot change");
	assert_says(options_set_live(&cache, "", &error), &error, "unknown option");
	assert_int_equal(cache.dram, GIB);
}

static void live_options_are_picked_from_a_list(UNUSED void **state)
{
	char live[64];
	options_select_live("ro,dram=1M,nvm=\"a,dr=1\",policy=lru", live);
	assert_string_equal(live, "dram=1M,policy=lru");
	options_select_live("remount,rw", live);
	assert_string_equal(live, "");
}

static void remount_refuses_what_is_fixed(UNUSED void **state)
{
	struct options mounted = parsed("create,nvm=/a"), wanted = parsed("nvm=/a,ro,dram=1M");
	struct error error;
	assert_int_equal(options_check_remount(&mounted, &wanted, &error), 0);
	assert_says(options_check_remount(&wanted, &mounted, &error), &error, "read-only");
	wanted = parsed("nvm=/b");
	assert_says(options_check_remount(&mounted, &wanted, &error), &error, "nvm cannot");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(defaults_leave_remembered_fields_zero),
		cmocka_unit_test(values_reach_their_fields),
		cmocka_unit_test(sizes_are_read_as_typed),
		cmocka_unit_test(letter_case_matters_only_in_paths),
		cmocka_unit_test(every_listed_word_is_taken_in_capitals),
		cmocka_unit_test(tiny_sizes_are_taken_with_a_warning),
		cmocka_unit_test(generic_options_become_libfuse_words),
		cmocka_unit_test(every_generic_spelling_is_taken),
		cmocka_unit_test(mistakes_are_named),
		cmocka_unit_test(sloppy_passes_over_names_but_not_values),
		cmocka_unit_test(live_changes_are_whole_or_absent),
		cmocka_unit_test(live_options_are_picked_from_a_list),
		cmocka_unit_test(remount_refuses_what_is_fixed),
	};
	return cmocka_run_group_tests(tests, NULL, NULL);
}
