/* The summary, redrawn with rates over the last period. */
#include <curses.h>
#include <errno.h>
#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tools/stat/stat.h"

struct view {
	char *text;
	int first_line;
};

static bool starts_with(const char *line, const char *word)
{
	return strncmp(line, word, strlen(word)) == 0;
}

static void compose(struct view *view, struct period period)
{
	free(view->text);
	view->text = NULL;
	size_t size = 0;
	FILE *stream = open_memstream(&view->text, &size);
	if (stream) {
		print_summary(stream, period);
		fclose(stream);
	}
}

/* Blank lines are left out: the headings stand out, and 24 rows are few. */
static void draw(struct view *view)
{
	erase();
	int number = 0, shown = 0;
	for (const char *line = view->text; line && *line && getcury(stdscr) < LINES - 1;) {
		int length = (int)strcspn(line, "\n");
		if (length && number++ >= view->first_line) {
			bool heading =
				starts_with(line, "Tier ") || starts_with(line, "Operation ");
			bool warning = starts_with(line, "WARNING");
			attrset(heading ? A_REVERSE : warning ? A_BOLD : A_NORMAL);
			addnstr(line, warning ? length : MIN(length, COLS - 1));
			addch('\n');
			shown++;
		}
		line += length + (line[length] == '\n');
	}
	if (shown <= 1 && view->first_line)
		view->first_line--;
	attrset(A_DIM);
	mvaddnstr(LINES - 1, 0, "q quits, arrows scroll", COLS - 1);
	clrtoeol();
	refresh();
}

/* Handles keys and resizes until the time is up. False if the user has quit. */
static bool show_until(struct view *view, uint64_t deadline_ns)
{
	do {
		draw(view);
		uint64_t left_ns = deadline_ns - MIN(monotonic_ns(), deadline_ns);
		timeout((int)(MIN(left_ns, 60 * SECOND) / MILLISECOND) + 1);
		int key = getch();
		if (key == 'q' || key == 'Q' || (key == ERR && !isatty(STDIN_FILENO)))
			return false;
		view->first_line += (key == KEY_DOWN) - (key == KEY_UP && view->first_line > 0);
	} while (monotonic_ns() < deadline_ns);
	return true;
}

int run_top(const struct mount *mount, uint64_t interval_ns, uint64_t count, struct error *error)
{
	if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
		return error_set(error, -ENOTTY,
				 "--top needs a terminal; give an INTERVAL for plain lines");
	setlocale(LC_CTYPE, "");
	SCREEN *screen = newterm(NULL, stdout, stdin);
	if (!screen)
		return error_set(error, -ENOTTY,
				 "unknown terminal; set TERM, for instance to xterm");
	cbreak();
	noecho();
	keypad(stdscr, TRUE);
	curs_set(0);

	struct view view = {0};
	json_t *before = NULL, *now = NULL;
	int result = 0;
	for (uint64_t shown = 0; !count || shown < count; shown++) {
		result = report_fetch(mount, &now, error);
		if (result)
			break;
		compose(&view, (struct period){before, now});
		json_decref(before);
		before = now;
		if (!show_until(&view, monotonic_ns() + interval_ns))
			break;
	}
	json_decref(before);
	free(view.text);
	endwin();
	delscreen(screen);
	return result;
}
