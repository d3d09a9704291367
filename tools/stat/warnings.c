#include <string.h>

#include "tiers/options/options.h"
#include "tools/stat/stat.h"

/* Checkpoints come every few seconds unless something holds them up. */
#define OVERDUE_NS (60 * SECOND)
#define LAGGING_NS (30 * SECOND)

static void warn_of_device(json_t *warnings, const json_t *device, size_t index,
			   const json_t *report)
{
	const char *path = control_string(device, "path"), *media = control_string(device, "media");
	const char *problem = NULL;
	if (json_is_true(json_object_get(device, "lost")))
		problem = "is missing or unusable; its part of the page tier is not in use";
	else if (strcmp(media, "emulated") == 0 && index == 0)
		problem = "is emulated: NOT SAFE against power loss or a reboot";
	else if (json_is_true(json_object_get(device, "volatile")) && index == 0)
		problem = "is in volatile memory: NOT SAFE against power loss or a reboot";
	else if (json_is_true(json_object_get(device, "on_backing_disk")) &&
		 report_value(report, "pages", "capacity_bytes") > 0)
		problem = "is on the same disk as the backing, so its page tier gains little; "
			  "give nvm= a faster device";
	if (problem)
		json_array_append_new(warnings, json_sprintf("NVM %s %s", path, problem));
}

static void warn_of_count(json_t *warnings, double count, const char *what)
{
	if (count > 0)
		json_array_append_new(warnings, json_sprintf("%s: %.0f", what, count));
}

static void warn_if(json_t *warnings, bool condition, const char *text)
{
	if (condition)
		json_array_append_new(warnings, json_string(text));
}

/* These last across mounts, until they are mended. */
static void warn_of_damage(json_t *warnings, const json_t *report)
{
	warn_of_count(
		warnings, report_value(report, "backing", "missing_segments"),
		"data is missing from the backing; put it back, or nvtier-ctl scrub names the files. Missing segments");
	warn_of_count(warnings, report_value(report, "backing", "damaged_segments"),
		      "data is damaged; nvtier-ctl scrub names the files. Damaged segments");
	warn_of_count(warnings, report_value(report, "backing", "lost_bytes"),
		      "data was lost to damage; nvtier-ctl scrub names the files. Bytes");
	warn_if(warnings, report_value(report, "meta", "damaged") > 0,
		"the metadata database is damaged; nvtier-ctl scrub rebuilds it if it can");
	warn_if(warnings, report_value(report, "backing", "metadata_damaged") > 0,
		"the backing's copy of the metadata is damaged or incomplete; nvtier-ctl scrub writes it again");
	warn_of_count(
		warnings, report_value(report, "backing", "set_aside"),
		"the backing holds files that nothing uses, but that may hold data; nvtier-ctl scrub lists them. Files set aside");
}

static void warn_of_bucket(json_t *warnings, const json_t *report)
{
	uint64_t behind_ns = control_number(json_object_get(report, "backing"), "behind_ns");
	bool is_failing = report_value(report, "bucket", "failing") > 0;
	bool is_full = report_value(report, "bucket", "spool_full") > 0;
	if (behind_ns > LAGGING_NS || (behind_ns && is_failing))
		json_array_append_new(
			warnings,
			json_sprintf(
				"the bucket is %s behind, with %s in the spool%s: a lost machine would lose that",
				human_duration(behind_ns).text,
				human_bytes(report_value(report, "bucket", "spool_bytes")).text,
				is_full ? ", which is full" : ""));
}

bool report_has_bucket(const json_t *report)
{
	return names_bucket(control_string(json_object_get(report, "backing"), "path"));
}

json_t *report_warnings(const json_t *report)
{
	json_t *warnings = json_array(), *device = NULL;
	if (*control_string(report, "trouble"))
		json_array_append(warnings, json_object_get(report, "trouble"));
	if (report_has_bucket(report))
		warn_of_bucket(warnings, report);
	warn_of_damage(warnings, report);
	warn_if(warnings,
		json_is_true(json_object_get(json_object_get(report, "backing"), "volatile")),
		"the store or its backing is in volatile memory: NOT SAFE against power loss or a reboot");
	/* Damage in the log is recorded only by the next checkpoint. */
	if (report_value(report, "log", "used_bytes") > 0)
		warn_of_count(
			warnings, report_value(report, "log", "damaged"),
			"data is damaged; nvtier-ctl scrub names the files. Failed reads of the log");
	uint64_t pending_ns = control_number(json_object_get(report, "log"), "pending_ns");
	if (pending_ns > OVERDUE_NS)
		json_array_append_new(warnings,
				      json_sprintf("writes have waited %s for a checkpoint; is the "
						   "backing device stalled?",
						   human_duration(pending_ns).text));
	size_t index = 0;
	json_array_foreach(json_object_get(json_object_get(report, "nvm"), "devices"), index,
			   device)
		warn_of_device(warnings, device, index, report);
	warn_of_count(warnings, report_value(report, "nvm", "failed_devices"),
		      "the page tier has stopped using NVM that gave errors. Devices");
	warn_of_count(warnings, report_value(report, "pages", "damaged"),
		      "the NVM may be failing, though nothing was lost. Bad cache copies");
	return warnings;
}
