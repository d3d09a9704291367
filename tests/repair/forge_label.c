/* forge_label BACKING [KEY_FILE]: writes an encrypted backing's label under another key, or none.
 */
#include <stdio.h>

#include "tiers/store/home/backing_label.h"

int main(int argc, char **argv)
{
	static struct backing_label label;
	struct error error = {0};
	struct cipher *other = NULL;
	bool worn;
	if (argc < 2 || backing_label_read(argv[1], &label, &worn))
		return 2;
	int result = argc > 2 ? cipher_create(argv[2], &other, &error) : 0;
	if (!other)
		label.superblock.keying = (struct keying){0};
	if (!result)
		result = backing_label_write(argv[1], &label, other, &error);
	cipher_destroy(other);
	if (result)
		fprintf(stderr, "%s\n", error.text);
	return result != 0;
}
