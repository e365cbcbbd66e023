#include "igp/isisd_frr.h"

#include "igp/isisd_te_edges.h"

#include "lib/link_state.h"

// By counting, because an edge that is listed in the wrong place may have been freed.
static bool lists_an_edge_twice(struct ls_ted *ted) {
    struct ls_vertex *vertex;
    struct ls_edge *edge;
    size_t listed = 0, connected = 0;

    frr_each(vertices, &ted->vertices, vertex)
        listed += listcount(vertex->incoming_edges);
    frr_each(edges, &ted->edges, edge)
        connected += edge->destination != NULL;
    return listed > connected;
}

static void mend_in(struct isis_area *area) {
    struct ls_ted *ted = IS_MPLS_TE(area->mta) ? area->mta->ted : NULL;
    struct ls_vertex *vertex;
    struct ls_edge *edge;

    if (!ted || !lists_an_edge_twice(ted))
        return;
    frr_each(vertices, &ted->vertices, vertex)
        list_delete_all_node(vertex->incoming_edges);
    frr_each(edges, &ted->edges, edge) {
        if (edge->destination)
            listnode_add_sort(edge->destination->incoming_edges, edge);
    }
}

void srpm_mend_te_edges(void) {
    srpm_for_each_area(mend_in);
}
