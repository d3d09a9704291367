#include "fs/control/protocol.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

socklen_t control_address(const char *name, struct sockaddr_un *address)
{
	*address = (struct sockaddr_un){.sun_family = AF_UNIX};
	size_t length = strnlen(name, sizeof address->sun_path - 1);
	memcpy(address->sun_path + 1, name, length);
	return (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + length);
}

int control_send(int fd, json_t *message, int flags)
{
	char *text = json_dumps(message, JSON_COMPACT);
	json_decref(message);
	if (!text)
		return -ENOMEM;
	ssize_t sent = TEMP_FAILURE_RETRY(send(fd, text, strlen(text), flags | MSG_NOSIGNAL));
	int result = sent < 0 ? -errno : 0;
	free(text);
	return result;
}

/* The length of the UTF-8 character that `bytes` starts with, or 0. Jansson is the judge. */
static size_t character_length(const char *bytes)
{
	for (size_t length = 1; length <= strnlen(bytes, 4); length++) {
		json_t *character = json_stringn(bytes, length);
		if (character) {
			json_decref(character);
			return length;
		}
	}
	return 0;
}

json_t *control_text(const char *bytes)
{
	json_t *text = json_string(bytes);
	if (text)
		return text;
	char *escaped = must_calloc(strlen(bytes) + 1, 4), *end = escaped;
	while (*bytes) {
		size_t length = character_length(bytes);
		if (length)
			end = mempcpy(end, bytes, length);
		else
			end += sprintf(end, "\\x%02x", (unsigned char)*bytes);
		bytes += MAX(length, 1);
	}
	text = json_string(escaped);
	free(escaped);
	return text;
}

uint64_t control_number(const json_t *object, const char *key)
{
	return (uint64_t)json_integer_value(json_object_get(object, key));
}

const char *control_string(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));
	return text ? text : "";
}
