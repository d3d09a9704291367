#include "tests/client/cases.h"

int main(int argc, char **argv)
{
	int failures = argc < 2;
	for (int i = 1; i < argc; i++) {
		if (strcmp(argv[i], "calls") == 0)
			failures += run_calls();
		else if (strcmp(argv[i], "coherence") == 0)
			failures += run_coherence();
		else
			failures += strcmp(argv[i], "wire") == 0 ? run_wire() : 1;
	}
	return failures != 0;
}
