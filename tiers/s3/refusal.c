#include "tiers/s3/refusal.h"

#include <errno.h>
#include <string.h>

#include "tiers/s3/xml.h"

/* The server's own words are left out: some repeat a part of the credentials. */
struct complaint {
	char code[64], region[64];
};

static void take_field(void *context, const char *element, const char *text)
{
	struct complaint *complaint = context;
	if (strcmp(element, "Code") == 0)
		snprintf(complaint->code, sizeof complaint->code, "%s", text);
	else if (strcmp(element, "Region") == 0)
		snprintf(complaint->region, sizeof complaint->region, "%s", text);
}

static bool is_among(const char *code, const char *list)
{
	char word[72];
	snprintf(word, sizeof word, " %s ", code);
	return strstr(list, word) != NULL;
}

static bool may_pass(long status, const char *code)
{
	return (status >= 500 && status != 501) || status == 408 || status == 429 ||
	       status == 307 ||
	       is_among(code, " ConditionalRequestConflict OperationAborted RequestTimeout "
			      "IncompleteBody BadDigest XAmzContentSHA256Mismatch ");
}

static int refuse_region(const struct address *address, const char *region, struct error *error)
{
	if (region[0])
		return error_set(error, -EREMOTEIO,
				 "the bucket %s is in the region %s, not %s; add s3_region=%s",
				 address->bucket, region, address->region, region);
	return error_set(
		error, -EREMOTEIO,
		"the bucket %s is not in the region %s at %s; check s3_region= and s3_endpoint=",
		address->bucket, address->region, address->server);
}

static int refuse_access(const struct address *address, const struct http_request *request,
			 const char *code, struct error *error)
{
	const char *source = request->credentials->source;
	if (is_among(code, " ExpiredToken TokenRefreshRequired "))
		return error_set(error, -EREMOTEIO,
				 "the credentials from %s have expired (%s); renew them", source,
				 code);
	if (is_among(code, " InvalidAccessKeyId SignatureDoesNotMatch InvalidToken "))
		return error_set(
			error, -EREMOTEIO,
			"%s refuses the credentials from %s (%s); check them, and s3_region=",
			address->server, source, code);
	return error_set(
		error, -EREMOTEIO,
		"%s denies a %s of %s to the credentials from %s (%s); they must be allowed to "
		"list, get, put and delete there",
		address->server, request->method, address->url, source, code[0] ? code : "403");
}

int refusal_judge(const struct address *address, const struct http_request *request,
		  const struct http_response *response, enum remedy *remedy, struct error *error)
{
	struct complaint complaint = {0};
	const char *code = complaint.code;
	long status = response->status;
	*remedy = REMEDY_NONE;
	if (response->is_untrusted)
		return error_set(error, -EREMOTEIO,
				 "%s is not trusted: %s; AWS_CA_BUNDLE names other authorities",
				 address->server, response->failure);
	(void)xml_each_leaf(response->document.items, response->document.count, take_field,
			    &complaint);
	if (!status || may_pass(status, code)) {
		*remedy = REMEDY_WAIT;
		return status ? error_set(error, -EHOSTUNREACH,
					  "%s is unavailable: it answers %ld %s", address->server,
					  status, code)
			      : error_set(error, -EHOSTUNREACH, "cannot reach %s: %s",
					  address->server, response->failure);
	}
	if (status == 412)
		return -EEXIST;
	if (is_among(code, " NoSuchKey "))
		return -ENOENT;
	if (is_among(code, " NoSuchBucket "))
		return error_set(error, -EREMOTEIO, "there is no bucket %s at %s; make it first",
				 address->bucket, address->server);
	/* libcurl before 8.3 sends a corrected date twice, which some servers take for a bad
	 * signature. */
	if (is_among(code, " RequestTimeTooSkewed ") ||
	    (request->clock_error && is_among(code, " SignatureDoesNotMatch "))) {
		*remedy = REMEDY_CLOCK;
		return error_set(error, -EREMOTEIO,
				 "this machine's clock is too far from that of %s; set it",
				 address->server);
	}
	const char *region = complaint.region[0] ? complaint.region : response->region;
	if (status == 301 || (region[0] && strcmp(region, address->region) != 0) ||
	    is_among(
		    code,
		    " AuthorizationHeaderMalformed IllegalLocationConstraintException InvalidRegion "))
		return refuse_region(address, strcmp(region, address->region) != 0 ? region : "",
				     error);
	if (status == 501 && request->only_if_absent)
		return error_set(
			error, -EREMOTEIO,
			"%s does not support If-None-Match, which keeps two machines from writing "
			"one store; use a server that does",
			address->server);
	if (is_among(code, " QuotaExceeded "))
		return error_set(error, -EREMOTEIO, "the bucket %s is over its quota",
				 address->bucket);
	if (status == 401 || status == 403 ||
	    is_among(code, " ExpiredToken TokenRefreshRequired InvalidToken ")) {
		*remedy = REMEDY_CREDENTIALS;
		return refuse_access(address, request, code, error);
	}
	return error_set(error, -EREMOTEIO,
			 "%s answers a %s of %s with %ld %s; is it an S3 server?", address->server,
			 request->method, address->url, status, code);
}
