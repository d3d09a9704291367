/* To be preloaded. Disks show far more free than they will give, as they do under a quota. */
#include <dlfcn.h>
#include <sys/statvfs.h>

static int inflate(const char *path, struct statvfs *disk)
{
	typeof(inflate) *real;
	*(void **)&real = dlsym(RTLD_NEXT, "statvfs64");
	int result = real(path, disk);
	fsblkcnt_t more = result ? 0 : ((fsblkcnt_t)1 << 32) / disk->f_frsize;
	disk->f_blocks += more;
	disk->f_bfree += more;
	disk->f_bavail += more;
	return result;
}

/* Named by their symbols, since the headers may rename one to the other. */
__attribute__((alias("inflate"),
	       visibility("default"))) extern typeof(inflate) plain __asm__("statvfs"),
	large __asm__("statvfs64");
