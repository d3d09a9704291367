#include "fs/fuse/credentials.h"

#include <inttypes.h>
#include <linux/capability.h>
#include <stdlib.h>
#include <string.h>

#include "fs/fuse/system_call.h"

enum { PROC_PATH_BYTES = 64 };

struct credentials {
	pid_t thread;
	uint64_t capabilities; /* effective, in its own user namespace */
	bool is_nested;	       /* that namespace is not the daemon's */
};

static void proc_path(char path[PROC_PATH_BYTES], pid_t thread, const char *name)
{
	snprintf(path, PROC_PATH_BYTES, "/proc/%d/%s", thread, name);
}

static FILE *proc_open(pid_t thread, const char *name)
{
	char path[PROC_PATH_BYTES];
	proc_path(path, thread, name);
	return fopen(path, "re");
}

static bool is_nested(pid_t thread)
{
	char path[PROC_PATH_BYTES];
	struct stat own;
	struct stat theirs;
	proc_path(path, thread, "ns/user");
	return stat("/proc/self/ns/user", &own) == 0 &&
	       (stat(path, &theirs) != 0 || theirs.st_ino != own.st_ino);
}

static bool read_status(pid_t thread, uint32_t *fsuid, uint64_t *capabilities)
{
	FILE *status = proc_open(thread, "status");
	if (!status)
		return false;
	char *line = NULL;
	size_t capacity = 0;
	unsigned found = 0;
	while (getline(&line, &capacity, status) > 0)
		found += sscanf(line, "Uid: %*u %*u %*u %" SCNu32, fsuid) == 1 ||
			 sscanf(line, "CapEff: %" SCNx64, capabilities) == 1;
	free(line);
	fclose(status);
	return found == 2;
}

static struct credentials credentials_of(fuse_req_t request)
{
	const struct fuse_ctx *context = fuse_req_ctx(request);
	struct credentials credentials = {.thread = context->pid};
	uint32_t fsuid = 0;
	if (read_status(context->pid, &fsuid, &credentials.capabilities) && fsuid == context->uid)
		credentials.is_nested = is_nested(context->pid);
	else
		credentials.capabilities = context->uid == 0 ? UINT64_MAX : 0;
	return credentials;
}

static bool has(const struct credentials *credentials, unsigned capability)
{
	return credentials->capabilities >> capability & 1;
}

/* A capability in a nested namespace reaches only the ids that are mapped into it. */
static bool reaches(const struct credentials *credentials, const char *map_name, uint32_t id)
{
	if (!credentials->is_nested)
		return true;
	FILE *map = proc_open(credentials->thread, map_name);
	if (!map)
		return false;
	bool found = false;
	for (uint32_t first, count;
	     !found && fscanf(map, "%*u %" SCNu32 " %" SCNu32, &first, &count) == 2;)
		found = id >= first && id - first < count;
	fclose(map);
	return found;
}

/* As the kernel's capable(): in the daemon's own user namespace. */
static bool request_is_capable(fuse_req_t request, unsigned capability)
{
	struct credentials credentials = credentials_of(request);
	return has(&credentials, capability) && !credentials.is_nested;
}

bool request_acts_as_owner(fuse_req_t request, uint32_t uid)
{
	if (fuse_req_ctx(request)->uid == uid)
		return true;
	struct credentials credentials = credentials_of(request);
	return has(&credentials, CAP_FOWNER) && reaches(&credentials, "uid_map", uid);
}

static bool is_in_group(fuse_req_t request, uint32_t gid)
{
	if (fuse_req_ctx(request)->gid == gid)
		return true;
	gid_t *groups = must_calloc(NGROUPS_MAX, sizeof *groups);
	int count = fuse_req_getgroups(request, NGROUPS_MAX, groups);
	bool found = false;
	for (int i = 0; i < MIN(count, NGROUPS_MAX); i++)
		found |= groups[i] == gid;
	free(groups);
	return found;
}

static bool may_keep_setgid(const struct caller *caller, uint32_t uid, uint32_t gid)
{
	if (is_in_group(caller->context, gid))
		return true;
	struct credentials credentials = credentials_of(caller->context);
	return has(&credentials, CAP_FSETID) && reaches(&credentials, "uid_map", uid) &&
	       reaches(&credentials, "gid_map", gid);
}

static bool look_up_fsetid(const struct caller *caller)
{
	return request_is_capable(caller->context, CAP_FSETID);
}

static bool look_up_sys_admin(const struct caller *caller)
{
	const struct fuse_ctx *context = fuse_req_ctx(caller->context);
	/* In any other call it is the kernel that asks, for a copy-up, as whoever mounted. */
	return request_is_capable(caller->context, CAP_SYS_ADMIN) ||
	       (context->uid == 0 && system_call_of(context->pid) == CALL_OTHER);
}

static bool take_fsetid_from_kernel(UNUSED const struct caller *caller)
{
	return !current_request.lacks_fsetid;
}

struct caller caller_of(fuse_req_t request)
{
	return (struct caller){.has_fsetid = look_up_fsetid,
			       .has_sys_admin = look_up_sys_admin,
			       .may_keep_setgid = may_keep_setgid,
			       .context = request};
}

struct caller vouched_caller_of(fuse_req_t request)
{
	struct caller caller = caller_of(request);
	caller.has_fsetid = take_fsetid_from_kernel;
	return caller;
}
