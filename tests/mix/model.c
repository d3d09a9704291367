#include "tests/mix/model.h"

#include <err.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

struct model *model;

void map_model(const char *path)
{
	int fd = open(path, O_RDWR | O_CREAT, 0600);

	if (fd < 0 || ftruncate(fd, sizeof(*model)) != 0)
		err(2, "%s", path);
	model = mmap(NULL, sizeof(*model), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (model == MAP_FAILED)
		err(2, "%s", path);
	close(fd);
}

bool claim(struct versions *versions)
{
	return !atomic_exchange(&versions->claimed, true);
}

void release(struct versions *versions)
{
	versions->claimed = false;
}

void raise_durable(struct versions *versions, uint32_t version)
{
	uint32_t known = versions->durable;

	while (known < version &&
	       !atomic_compare_exchange_weak(&versions->durable, &known, version))
		;
}

void fall_back(struct versions *versions)
{
	if (model->crashed)
		versions->acknowledged = versions->durable;
	release(versions);
}
