/*
 * shut_down MOUNTPOINT: stops an ext4 filesystem without flushing its journal. xfs_io can too, but
 * it first calls statfs on every mount, and so waits for any daemon that a test has frozen.
 */
#include <err.h>
#include <fcntl.h>
#include <stdint.h>
#include <sys/ioctl.h>

#define EXT4_IOC_SHUTDOWN _IOR('X', 125, uint32_t)
enum { NO_LOG_FLUSH = 2 };

int main(int argc, char **argv)
{
	if (argc != 2)
		errx(2, "usage: shut_down MOUNTPOINT");

	uint32_t flags = NO_LOG_FLUSH;
	int fd = open(argv[1], O_RDONLY | O_DIRECTORY | O_CLOEXEC);

	if (fd < 0 || ioctl(fd, EXT4_IOC_SHUTDOWN, &flags) != 0)
		err(1, "%s", argv[1]);
	return 0;
}
