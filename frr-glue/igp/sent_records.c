#include "igp/sent_records.h"

#include "lib/jhash.h"
#include "lib/memory.h"
#include "lib/typesafe.h"

DEFINE_MTYPE_STATIC(LIB, SRPM_RECORD, "srpm reported LSP or LSA");

PREDECL_HASH(records);

struct record {
    struct records_item item;
    uint64_t version;
    uint8_t id[SRPM_MAX_RECORD_ID];
    uint8_t id_length;
    bool is_seen;
};

static int compare(const struct record *a, const struct record *b) {
    return memcmp(a->id, b->id, sizeof(a->id));
}

static uint32_t hash(const struct record *record) {
    return jhash(record->id, sizeof(record->id), 0);
}

DECLARE_HASH(records, struct record, item, compare, hash);

static struct records_head *databases;
static size_t database_count;

static struct records_head *records_of(size_t database) {
    if (database >= database_count)
        databases = XREALLOC(MTYPE_SRPM_RECORD, databases, (database + 1) * sizeof(*databases));
    while (database >= database_count)
        records_init(&databases[database_count++]);
    return &databases[database];
}

static struct record key_of(struct srpm_bytes id) {
    struct record key = {.id_length = MIN(id.length, sizeof(key.id))};

    memcpy(key.id, id.data, key.id_length);
    return key;
}

bool srpm_record_has_changed(size_t database, struct srpm_bytes id, uint64_t version) {
    struct record key = key_of(id);
    struct record *record = records_find(records_of(database), &key);

    if (record)
        record->is_seen = true;
    return !record || record->version != version;
}

void srpm_note_record_sent(size_t database, struct srpm_bytes id, uint64_t version) {
    struct record key = key_of(id);
    struct record *record = records_find(records_of(database), &key);

    if (!record) {
        record = XMALLOC(MTYPE_SRPM_RECORD, sizeof(*record));
        *record = key;
        records_add(records_of(database), record);
    }
    record->version = version;
    record->is_seen = true;
}

void srpm_sweep_records(size_t database, void (*gone)(struct srpm_bytes id)) {
    struct records_head *records = records_of(database);
    struct record *record, **unseen = NULL;
    size_t count = 0;

    // A deletion may shrink the table and so reorder it, which a walk would not survive.
    frr_each(records, records, record) {
        if (!record->is_seen && !unseen)
            unseen = XMALLOC(MTYPE_TMP, records_count(records) * sizeof(*unseen));
        if (!record->is_seen)
            unseen[count++] = record;
        record->is_seen = false;
    }
    while (count > 0) {
        record = unseen[--count];
        gone((struct srpm_bytes){record->id, record->id_length});
        records_del(records, record);
        XFREE(MTYPE_SRPM_RECORD, record);
    }
    XFREE(MTYPE_TMP, unseen);
}

static void ignore(struct srpm_bytes id) {}

void srpm_forget_databases_from(size_t first) {
    // Between two reports no record counts as seen.
    for (; database_count > first; database_count--) {
        srpm_sweep_records(database_count - 1, ignore);
        records_fini(&databases[database_count - 1]);
    }
    if (database_count == 0)
        XFREE(MTYPE_SRPM_RECORD, databases);
}
