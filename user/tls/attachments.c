#include "tls/attachments.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tls/library.h"
#include "util/array.h"

struct attachment {
	dev_t device;
	ino_t inode;
	bool is_mapped;
	struct uprobe_links links;
};

struct update {
	struct attachments *attachments;
	const struct uprobes *uprobes;
	pid_t pid;
	struct reason *why;
	bool is_complete;
};

static void note_error(struct update *update, int error)
{
	if (error && error != ESRCH && error != ENOENT) /* or else the process has ended */
		update->is_complete = uprobes_explain(error, update->why);
}

static void attach(void *context, const struct library *library, int file)
{
	struct attachment added = {library->status.st_dev, library->status.st_ino, true, {{0}, 0}};
	struct update *update = context;
	struct attachments *all = update->attachments;
	int error = ENOMEM;

	for (size_t i = 0; i < all->count; i++) {
		if (all->items[i].device == added.device && all->items[i].inode == added.inode) {
			all->items[i].is_mapped = true;
			return;
		}
	}
	if (!library->sites.count) {
		*update->why = library->why_not;
		update->is_complete = false;
		return;
	}
	if (ARRAY_MAKE_ROOM(all->items, all->count, all->capacity))
		error = uprobes_attach(update->uprobes, update->pid, file, &library->sites,
		                       &added.links);
	if (!error)
		all->items[all->count++] = added;
	note_error(update, error);
}

static void detach_unmapped(struct attachments *attachments)
{
	size_t kept = 0;

	for (size_t i = 0; i < attachments->count; i++) {
		if (attachments->items[i].is_mapped)
			attachments->items[kept++] = attachments->items[i];
		else
			uprobes_detach(&attachments->items[i].links);
	}
	attachments->count = kept;
}

bool attachments_update(struct attachments *attachments, const struct uprobes *uprobes, pid_t pid,
                        int process_folder, struct reason *why)
{
	struct update update = {attachments, uprobes, pid, why, true};
	int error;

	for (size_t i = 0; i < attachments->count; i++)
		attachments->items[i].is_mapped = false;
	error = library_each(process_folder, attach, &update);
	if (!error)
		detach_unmapped(attachments);
	note_error(&update, error);
	return update.is_complete;
}

void attachments_clear(struct attachments *attachments)
{
	for (size_t i = 0; i < attachments->count; i++)
		uprobes_detach(&attachments->items[i].links);
	free(attachments->items);
	*attachments = (struct attachments){0};
}
