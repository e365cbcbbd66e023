#include "igp/isisd_room.h"

#include "igp/isisd_entries.h"
#include "igp/isisd_fragments.h"
#include "igp/isisd_links.h"
#include "igp/isisd_pacing.h"

// Bytes of sub-TLVs: the most that an entry can have, and the most that are safe anywhere.
#define MAX_SUBTLVS 244
#define MAX_MT_SUBTLVS (MAX_SUBTLVS - 2)
#define SAFE_SUBTLVS ISIS_SUBTLV_MAX_SIZE
// isisd starts a new fragment when fewer bytes than this are free.
#define ENTRY_RESERVE (2 + 11 + SAFE_SUBTLVS)

// The most that precedes the entries in fragment 0. The host name and the router's capabilities
// can fill a TLV each; protocols, areas, topologies and router IDs take the rest.
#define MAX_PREAMBLE (2 * 257 + 110)
#define MAX_FLEX_ALGO_DEFINITION 128
#define NARROW_ENTRY 14

// A few short of 256, because the number of fragments that we add is only an estimate.
#define MAX_FRAGMENTS 250

// From the most useful to the least. The TE metric comes first because the operator asked for it
// explicitly, and the minimum delay next because path computations use it.
static const struct {
    uint32_t subtlvs;
    const char *name;
} parts[] = {
    {EXT_TE_METRIC, "TE metric"}, {EXT_MM_DELAY, "min/max delay"},
    {EXT_DELAY, "delay"},         {EXT_PKT_LOSS, "loss"},
    {EXT_DELAY_VAR, "variation"}, {EXT_LOCAL_ADDR6 | EXT_NEIGH_ADDR6, "IPv6 address"},
};

// What one link's entries may grow to, and what sets that limit.
struct room {
    struct srpm_entries most;
    enum srpm_shortage shortage;
};

// The entries from the first up to the last one that exceeds SAFE_SUBTLVS. They are safe if they
// all end within fragment 0.
struct long_run {
    const struct isis_circuit *last;
    int bytes;
};

struct survey {
    // The run with all of our sub-TLVs, and the run without any of them.
    struct long_run wanted, own;
    int added_bytes;
    int added_entries;
    bool lacked_fragments;
};

static int fragment_size(const struct isis_area *area) {
    return area->lsp_mtu - MAX(srpm_tlvs_at(area, IS_LEVEL_1), srpm_tlvs_at(area, IS_LEVEL_2));
}

static int room_in_first_fragment(const struct isis_area *area) {
    int room = fragment_size(area) - MAX_PREAMBLE;

#if FRR_HAS_FLEX_ALGO
    room -= MAX_FLEX_ALGO_DEFINITION * (int)listcount(area->flex_algos->flex_algos);
#endif
    return area->oldmetric ? room - NARROW_ENTRY * (int)FRR_CIRCUIT_COUNT(area) : room;
}

// With several topologies, each one's entries follow all those of the one before, so a run extends
// to the last circuit.
static void extend(struct long_run *run, const struct isis_circuit *circuit, int longest,
                   int bytes) {
    if (longest > SAFE_SUBTLVS || (run->last && srpm_is_multi_topology(circuit->area)))
        *run = (struct long_run){circuit, bytes};
}

static struct survey fill_and_survey(struct isis_area *area) {
    struct survey survey = {0};
    int own_bytes = 0;

    FOR_EACH_CIRCUIT(area, circuit) {
        struct srpm_link *link = srpm_find_link(circuit->interface);
        if (link) {
            srpm_fill_link(link, circuit);
            survey.lacked_fragments |= link->left_out && link->shortage == SRPM_FEW_FRAGMENTS;
        }

        struct srpm_entries wanted = srpm_measure_entries(circuit, 0);
        struct srpm_entries own = link ? srpm_measure_entries(circuit, link->added) : wanted;
        own_bytes += own.total;
        survey.added_bytes += wanted.total - own.total;
        survey.added_entries += link ? MAX((int)listcount(area->mt_settings), 1) : 0;
        extend(&survey.own, circuit, own.longest, own_bytes);
        extend(&survey.wanted, circuit, wanted.longest, own_bytes + survey.added_bytes);
    }
    return survey;
}

// The fragments in use may or may not include ours. So once our values were left out, they return
// only when there is room for them twice, which prevents flapping.
static bool lacks_fragments(struct isis_area *area, const struct survey *survey) {
    int filled = MAX(fragment_size(area) - ENTRY_RESERVE, 1);
    int ours = 1 + MIN(survey->added_bytes / filled, survey->added_entries);

    return srpm_count_fragments(area) + (survey->lacked_fragments ? 2 : 1) * ours > MAX_FRAGMENTS;
}

static bool fits(const struct isis_circuit *circuit, uint32_t omitted, const struct room *room) {
    struct srpm_entries entries = srpm_measure_entries(circuit, omitted);

    return entries.longest <= room->most.longest && entries.total <= room->most.total;
}

// The addresses identify the link, so they are added with the first metric. One family's are enough
// for that, unless each family has its own topology.
static uint32_t choose_omitted(const struct isis_circuit *circuit, uint32_t added,
                               const struct room *room) {
    bool has_ipv4 = IS_SUBTLV(circuit->ext, EXT_LOCAL_ADDR);
    uint32_t companions = ~EXT_METRICS;
    uint32_t omitted = added;

    if (fits(circuit, 0, room))
        return 0;
    if (has_ipv4 && !srpm_is_multi_topology(circuit->area))
        companions &= ~(EXT_LOCAL_ADDR6 | EXT_NEIGH_ADDR6);
    for (size_t i = 0; i < array_size(parts); i++) {
        uint32_t fewer = omitted & ~(parts[i].subtlvs | companions);
        bool is_of_use = parts[i].subtlvs & added & EXT_METRICS || omitted != added;
        if (is_of_use && fits(circuit, fewer, room))
            omitted = fewer;
    }
    return omitted;
}

static const char *explain(enum srpm_shortage shortage) {
    switch (shortage) {
    case SRPM_ENTRY_FULL:
        return "the link's entry in the LSP is full of Adjacency SIDs and link parameters; "
               "use fewer routers on the LAN, or fewer `link-params`";
    case SRPM_FIRST_FRAGMENT_FULL:
        return "isisd can abort on an entry with over 180 bytes of sub-TLVs that ends past the "
               "LSP's first fragment; raise `lsp-mtu`, or use fewer routers on a LAN";
    case SRPM_FEW_FRAGMENTS:
        return "the LSP is near its limit of 256 fragments; raise `lsp-mtu`, or redistribute less";
    }
    return "";
}

static void describe(const struct srpm_link *link, char *text, size_t size) {
    text[0] = '\0';
    for (size_t i = 0; i < array_size(parts); i++) {
        if (link->left_out & parts[i].subtlvs) {
            strlcat(text, parts[i].name, size);
            strlcat(text, ", ", size);
        }
    }
    strlcat(text, "because ", size);
    strlcat(text, explain(link->shortage), size);
}

static void note_left_out(struct srpm_link *link, uint32_t left_out, enum srpm_shortage shortage) {
    bool is_more = left_out & ~link->left_out;
    char text[512];

    // While zebra's announcement hides our parameters, the entry lacks what was left out before.
    link->left_out = srpm_measured_metrics(link->ifp) ? left_out : link->left_out | left_out;
    if (left_out)
        link->shortage = shortage;
    if (is_more) {
        describe(link, text, sizeof(text));
        zlog_warn("srpm: left out of %s's entry: %s", link->ifp->name, text);
    }
}

// Returns the bytes that we add.
static int fit_link(struct srpm_link *link, struct isis_circuit *circuit, struct room room) {
    int own = srpm_measure_entries(circuit, link->added).total;

    room.most.total += own;
    uint32_t omitted = own ? choose_omitted(circuit, link->added, &room) : 0;
    note_left_out(link, omitted & circuit->ext->status, room.shortage);
    srpm_omit_subtlvs(circuit->ext, omitted);
    if (memcmp(&link->previous, circuit->ext, sizeof(link->previous)) != 0)
        srpm_entry_changed(circuit);
    return srpm_measure_entries(circuit, 0).total - own;
}

void srpm_fit_area(struct isis_area *area) {
    struct survey survey = fill_and_survey(area);
    int longest = srpm_is_multi_topology(area) ? MAX_MT_SUBTLVS : MAX_SUBTLVS;
    int first_fragment = room_in_first_fragment(area);
    bool is_crowded = lacks_fragments(area, &survey);
    bool is_roomy = !survey.wanted.last || survey.wanted.bytes <= first_fragment;
    // An entry that is long without us must not be pushed towards a fragment's end either.
    bool precedes_long_entry = survey.own.last;
    int spare = MAX(first_fragment - survey.own.bytes, 0);

    FOR_EACH_CIRCUIT(area, circuit) {
        struct srpm_link *link = srpm_find_link(circuit->interface);
        struct room room = {{SAFE_SUBTLVS, UINT16_MAX}, SRPM_FIRST_FRAGMENT_FULL};

        if (is_crowded)
            room = (struct room){{0, 0}, SRPM_FEW_FRAGMENTS};
        else if (is_roomy)
            room = (struct room){{longest, UINT16_MAX}, SRPM_ENTRY_FULL};
        else if (precedes_long_entry)
            room.most = (struct srpm_entries){longest, spare};
        if (link && circuit->ext)
            spare -= fit_link(link, circuit, room);
        precedes_long_entry &= circuit != survey.own.last;
    }
}

void srpm_report_left_out(const struct interface *ifp, struct srpm_findings *findings) {
    const struct srpm_link *link = srpm_find_link(ifp);
    char text[512];

    if (link && link->left_out) {
        describe(link, text, sizeof(text));
        json_array_string_add(findings->omissions, text);
    }
}
