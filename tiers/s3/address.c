#include "tiers/s3/address.h"

#include <curl/curl.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define LOWER_AND_DIGITS "abcdefghijklmnopqrstuvwxyz0123456789"
#define NAME_CHARACTERS LOWER_AND_DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZ._-"

char *address_escape(const char *text, bool keeps_slashes)
{
	char *escaped = curl_easy_escape(NULL, text, 0);
	if (!escaped)
		abort();
	char *copy = must_calloc(strlen(escaped) + 1, 1), *end = copy;
	for (const char *next = escaped; *next;) {
		bool is_slash = keeps_slashes && strncmp(next, "%2F", 3) == 0;
		*end++ = (char)(is_slash ? '/' : *next);
		next += is_slash ? 3 : 1;
	}
	curl_free(escaped);
	return copy;
}

/* Servers and proxies fold the others away, and XML cannot carry control characters. */
static bool is_plain_path(const char *path)
{
	for (const char *next = path; *next; next++)
		if ((unsigned char)*next < ' ')
			return false;
	for (const char *name = path; *name; name += strcspn(name, "/") + 1)
		if (strspn(name, ".") == strcspn(name, "/") && strspn(name, ".") <= 2)
			return false;
	return true;
}

static int parse_url(struct address *address, const char *url, struct error *error)
{
	const char *rest = url + strlen(BUCKET_SCHEME);
	size_t length = strlen(rest);
	size_t name_length = strcspn(rest, "/");
	if (memchr(rest, '@', name_length))
		return error_set(
			error, -EINVAL,
			"a bucket's URL takes no credentials; give them with s3_credentials=");
	if (strlen(url) >= sizeof address->url)
		return error_set(error, -EINVAL, "%.40s... is longer than %zu bytes", url,
				 sizeof address->url - 1);
	while (length > name_length && rest[length - 1] == '/')
		length--;
	snprintf(address->url, sizeof address->url, BUCKET_SCHEME "%.*s", (int)length, rest);
	snprintf(address->bucket, sizeof address->bucket, "%.*s", (int)name_length, rest);
	if (length > name_length)
		snprintf(address->prefix, sizeof address->prefix, "%.*s/",
			 (int)(length - name_length - 1), rest + name_length + 1);
	if (name_length < 3 || strspn(rest, NAME_CHARACTERS) != name_length)
		return error_set(
			error, -EINVAL,
			"'%s' is not a bucket's name; write s3://BUCKET/PREFIX, and name the "
			"server with s3_endpoint=",
			address->bucket);
	return is_plain_path(address->prefix)
		       ? 0
		       : error_set(
				 error, -EINVAL,
				 "the prefix of %s has an empty name, '.', '..' or a control character",
				 url);
}

static int parse_endpoint(struct address *address, const char *endpoint, struct error *error)
{
	if (!*endpoint) {
		snprintf(address->server, sizeof address->server, "https://s3.%s.amazonaws.com%s",
			 address->region, strncmp(address->region, "cn-", 3) == 0 ? ".cn" : "");
		return 0;
	}
	if (strchr(endpoint, '@'))
		return error_set(
			error, -EINVAL,
			"s3_endpoint takes no credentials; give them with s3_credentials=");
	const char *host = strstr(endpoint, "://");
	const char *scheme = !host				       ? "https"
			     : strncasecmp(endpoint, "https:", 6) == 0 ? "https"
			     : strncasecmp(endpoint, "http:", 5) == 0  ? "http"
								       : NULL;
	host = host ? host + 3 : endpoint;
	size_t length = strspn(host, NAME_CHARACTERS ":[]");
	if (!scheme || !length || host[length + strspn(host + length, "/")])
		return error_set(error, -EINVAL, "s3_endpoint=%s: expected https://HOST[:PORT]",
				 endpoint);
	snprintf(address->server, sizeof address->server, "%s://%.*s", scheme, (int)length, host);
	return 0;
}

int address_parse(struct address *address, const char *url, const struct s3_options *options,
		  struct error *error)
{
	*address = (struct address){0};
	snprintf(address->region, sizeof address->region, "%s",
		 options->region[0] ? options->region : "us-east-1");
	if (address->region[strspn(address->region, NAME_CHARACTERS)])
		return error_set(error, -EINVAL, "s3_region=%s: expected a name such as eu-west-1",
				 address->region);
	int result = parse_url(address, url, error);
	if (!result)
		result = parse_endpoint(address, options->endpoint, error);
	if (result)
		return result;
	/* No wildcard certificate covers a name with a dot in it. */
	bool fits_a_host = !address->bucket[strspn(address->bucket, LOWER_AND_DIGITS "-")];
	address->base_is_a_host =
		options->addressing == ADDRESSING_VIRTUAL ||
		(options->addressing != ADDRESSING_PATH && !options->endpoint[0] && fits_a_host);
	const char *host = strstr(address->server, "://") + 3;
	if (address->base_is_a_host)
		snprintf(address->base, sizeof address->base, "%.*s%s.%s",
			 (int)MIN(host - address->server, 8), address->server, address->bucket,
			 host);
	else
		snprintf(address->base, sizeof address->base, "%s/%s", address->server,
			 address->bucket);
	return 0;
}
