#include "tiers/s3/credentials.h"

#include <errno.h>
#include <limits.h>
#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define BLANKS " \t\r\n"

/* It goes into a header, so a value with anything but visible characters counts as none. */
static void set(char *field, size_t capacity, const char *value)
{
	size_t length = value ? strlen(value) : 0;
	for (size_t i = 0; i < length; i++)
		if (value[i] <= ' ' || value[i] > '~')
			length = 0;
	snprintf(field, capacity, "%s", length && length < capacity ? value : "");
}
#define SET(field, value) set(field, sizeof(field), value)

static char *trim(char *text)
{
	text += strspn(text, BLANKS);
	for (size_t end = strlen(text); end && strchr(BLANKS, text[end - 1]);)
		text[--end] = 0;
	return text;
}

static void take_line(struct credentials *credentials, char *line)
{
	char *value = line;
	const char *name = trim(strsep(&value, "="));
	if (value && strcasecmp(name, "aws_access_key_id") == 0)
		SET(credentials->key_id, trim(value));
	else if (value && strcasecmp(name, "aws_secret_access_key") == 0)
		SET(credentials->secret, trim(value));
	else if (value && strcasecmp(name, "aws_session_token") == 0)
		SET(credentials->token, trim(value));
}

/* Lines before any section count for every profile. */
static int load_file(struct credentials *credentials, const char *path, struct error *error)
{
	const char *profile = getenv("AWS_PROFILE");
	profile = profile && *profile ? profile : "default";
	snprintf(credentials->source, sizeof credentials->source, "%.500s", path);
	FILE *file = fopen(path, "re");
	if (!file)
		return error_errno(error, -errno, "cannot read the credentials in %s", path);
	char *line = NULL;
	size_t capacity = 0;
	for (bool is_wanted = true; getline(&line, &capacity, file) > 0;) {
		char *text = trim(line);
		if (*text == '[') {
			text[strcspn(text, "]")] = 0;
			is_wanted = strcmp(trim(text + 1), profile) == 0;
		} else if (is_wanted) {
			take_line(credentials, text);
		}
	}
	if (line)
		explicit_bzero(line, capacity);
	free(line);
	fclose(file);
	return credentials->key_id[0] && credentials->secret[0]
		       ? 0
		       : error_set(error, -EINVAL,
				   "the credentials in %s lack aws_access_key_id or "
				   "aws_secret_access_key under [%s]",
				   path, profile);
}

static void usual_file(char path[PATH_MAX])
{
	char room[4096];
	struct passwd entry, *found = NULL;
	const char *home = getenv("HOME");
	/* systemd and mount(8) set no HOME. */
	if (!home && getpwuid_r(geteuid(), &entry, room, sizeof room, &found) == 0 && found)
		home = found->pw_dir;
	snprintf(path, PATH_MAX, "%s/.aws/credentials", home ? home : "");
}

int credentials_load(struct credentials *credentials, const char *file, struct error *error)
{
	*credentials = (struct credentials){.source = "the AWS_ variables"};
	if (*file)
		return load_file(credentials, file, error);
	SET(credentials->key_id, getenv("AWS_ACCESS_KEY_ID"));
	SET(credentials->secret, getenv("AWS_SECRET_ACCESS_KEY"));
	if (credentials->key_id[0] && credentials->secret[0]) {
		SET(credentials->token, getenv("AWS_SESSION_TOKEN"));
		return 0;
	}
	if (credentials->key_id[0] || credentials->secret[0])
		return error_set(
			error, -EINVAL,
			"the credentials need both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY");
	char path[PATH_MAX];
	usual_file(path);
	if (access(path, F_OK) == 0)
		return load_file(credentials, path, error);
	return error_set(
		error, -ENOENT,
		"there are no credentials for the bucket: name a file with s3_credentials=, or "
		"set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or make %s",
		path);
}
