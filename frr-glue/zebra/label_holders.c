#include "zebra/chunks.h"

#include "zebra/label_holders.h"

// This keeps a report within the engine's bound for a line.
#define MAX_HOLDERS 60000

struct holders {
    FILE *out;
    size_t count;
};

static void add_holder(struct holders *holders, int protocol, mpls_label_t first,
                       mpls_label_t last) {
    FILE *out = holders->out;

    if (holders->count == MAX_HOLDERS)
        return;
    fprintf(out, "%s{\"first\":%u,\"last\":%u,\"holder\":\"", holders->count++ ? "," : "", first,
            last);
    if (first != last)
        fprintf(out, "inside the block that %s holds (%u-%u)", srpm_daemon_name(protocol), first,
                last);
    else if (protocol == ZEBRA_ROUTE_SRTE)
        fputs("the Binding SID that pathd holds", out);
    else if (protocol == ZEBRA_ROUTE_STATIC)
        fputs("the label of a static LSP", out);
    else
        fprintf(out, "a label that %s holds", srpm_daemon_name(protocol));
    fputs("\"}", out);
}

static int compare_lsps(const void **a, const void **b) {
    return numcmp(((const struct zebra_lsp *)*a)->ile.in_label,
                  ((const struct zebra_lsp *)*b)->ile.in_label);
}

static void add_labels_outside_chunks(struct holders *holders) {
    struct list *lsps = hash_to_list(zebra_vrf_lookup_by_id(VRF_DEFAULT)->lsp_table);
    struct listnode *node, *chunk_node = listhead(lbl_mgr.lc_list);
    struct zebra_lsp *lsp;

    list_sort(lsps, compare_lsps);
    for (ALL_LIST_ELEMENTS_RO(lsps, node, lsp)) {
        const struct zebra_nhlfe *nhlfe = nhlfe_list_first(&lsp->nhlfe_list);
        mpls_label_t label = lsp->ile.in_label;
        if (nhlfe && !srpm_seek_chunk(&chunk_node, label))
            add_holder(holders, re_type_from_lsp_type(nhlfe->type), label, label);
    }
    list_delete(&lsps);
}

// Last, since the engine names the first holder that it finds.
static void add_dynamic_block(struct holders *holders) {
    mpls_label_t first, last;

    if (srpm_dynamic_block(&first, &last))
        fprintf(holders->out,
                "%s{\"first\":%u,\"last\":%u,"
                "\"holder\":\"inside zebra's `mpls label dynamic-block` (%u-%u)\"}",
                holders->count++ ? "," : "", first, last, first, last);
}

void srpm_report_label_holders(FILE *out) {
    struct holders holders = {.out = out};
    struct listnode *node;
    struct label_manager_chunk *chunk;

    fputs("\"labelHolders\":[", out);
    for (ALL_LIST_ELEMENTS_RO(lbl_mgr.lc_list, node, chunk)) {
        if (chunk->proto != NO_PROTO && !srpm_is_our_chunk(chunk))
            add_holder(&holders, chunk->proto, chunk->start, chunk->end);
    }
    add_labels_outside_chunks(&holders);
    add_dynamic_block(&holders);
    fputs("]", out);
}
