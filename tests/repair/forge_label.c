/* forge_label BACKING KEY_FILE: winds an encrypted backing's label back, under another key. */
#include <stdio.h>

#include "tiers/store/home/backing_label.h"

int main(int argc, char **argv)
{
	static struct backing_label label;
	struct error error = {0};
	struct cipher *own_key = NULL;
	bool worn;
	if (argc != 3 || backing_label_read(argv[1], &label, &worn))
		return 2;
	label.sequence--;
	int result = cipher_create(argv[2], &own_key, &error);
	if (!result)
		result = backing_label_write(argv[1], &label, own_key, &error);
	cipher_destroy(own_key);
	if (result)
		fprintf(stderr, "%s\n", error.text);
	return result != 0;
}
