#include "igp/adjacency_sids.h"

#include "igp/igp.h"

void srpm_add_adjacency_sid(json_object *sids, const struct srpm_adjacency_sid *sid) {
    json_object *item = json_object_new_object();

    json_object_int_add(item, "label", sid->label);
    json_object_int_add(item, "index", sid->ifp->ifindex);
    json_object_object_add(item, "localAddress", srpm_address(sid->family, sid->local_address));
    json_object_object_add(item, "remoteAddress", srpm_address(sid->family, sid->remote_address));
    json_object_object_add(item, "neighbor", sid->neighbor);
    json_object_array_add(sids, item);
}

void srpm_report_adjacency_sids(FILE *out) {
    json_object *sids = json_object_new_array();

    srpm_find_adjacency_sids(sids);
    srpm_write_member(out, "adjacencySids", sids);
}
