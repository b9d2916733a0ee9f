// SPDX-License-Identifier: GPL-2.0
/* The keyword that a mistyped word was likely meant to be. */

#include <ctype.h>
#include <string.h>
#include <sys/param.h>

#include "ipvrctl.h"

#define WORD_MAX	24

/* How many letters must be added, dropped, changed or swapped to turn @a into @b. */
static unsigned int distance(const char *a, const char *b)
{
	size_t rows = strlen(a), columns = strlen(b);
	unsigned int d[WORD_MAX + 1][WORD_MAX + 1];

	if (rows > WORD_MAX || columns > WORD_MAX)
		return WORD_MAX;
	for (size_t i = 0; i <= rows; i++) {
		for (size_t j = 0; j <= columns; j++) {
			int typed = i ? tolower((unsigned char)a[i - 1]) : 0;

			if (!i || !j) {
				d[i][j] = i + j;
				continue;
			}
			d[i][j] = MIN(MIN(d[i - 1][j], d[i][j - 1]) + 1,
				      d[i - 1][j - 1] + (typed != b[j - 1]));
			if (i > 1 && j > 1 && typed == b[j - 2] &&
			    tolower((unsigned char)a[i - 2]) == b[j - 1])
				d[i][j] = MIN(d[i][j], d[i - 2][j - 2] + 1);
		}
	}
	return d[rows][columns];
}

/* One slip is allowed in a short keyword, and two in a long one.  The first of equals wins. */
void suggestion_offer(struct suggestion *best, const char *keyword)
{
	unsigned int slips = distance(best->word, keyword);

	if (slips > (strlen(keyword) > 5 ? 2 : 1) || (*best->text && slips >= best->slips))
		return;
	best->slips = slips;
	snprintf(best->text, sizeof(best->text), " (did you mean \"%s\"?)", keyword);
}
