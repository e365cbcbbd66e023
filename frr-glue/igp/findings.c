#include "igp/findings.h"

#include "igp/costs.h"

struct srpm_findings srpm_no_findings(void) {
    return (struct srpm_findings){
        .neighbors = json_object_new_array(),
        .obstacles = json_object_new_array(),
        .omissions = json_object_new_array(),
    };
}

json_object *srpm_describe(const struct interface *ifp, struct srpm_findings *findings) {
    json_object *description = json_object_new_object();

    json_object_int_add(description, "index", ifp->ifindex);
    json_object_boolean_add(description, "passive", findings->is_passive);
    json_object_object_add(description, "neighbors", findings->neighbors);
    json_object_object_add(description, "obstacles", findings->obstacles);
    json_object_object_add(description, "omissions", findings->omissions);
    json_object_object_add(description, "cost", srpm_report_cost(ifp));
    return description;
}

json_object *srpm_address(int family, const void *address) {
    char text[INET6_ADDRSTRLEN];

    if (!address || !inet_ntop(family, address, text, sizeof(text)))
        return NULL;
    return json_object_new_string(text);
}

void srpm_write_member(FILE *out, const char *key, json_object *value) {
    fprintf(out, "\"%s\":%s", key, json_object_to_json_string_ext(value, JSON_C_TO_STRING_PLAIN));
    json_object_put(value);
}

json_object *srpm_add_neighbor(struct srpm_findings *findings, json_object *id) {
    json_object *neighbor = json_object_new_object();
    json_object *addresses = json_object_new_array();

    json_object_object_add(neighbor, "addresses", addresses);
    json_object_object_add(neighbor, "id", id);
    json_object_array_add(findings->neighbors, neighbor);
    return addresses;
}

void srpm_add_address(json_object *addresses, int family, const void *address) {
    json_object_array_add(addresses, srpm_address(family, address));
}

void srpm_add_obstacle(struct srpm_findings *findings, const char *kind, const char *format, ...) {
    json_object *obstacle = json_object_new_object();
    char text[512];
    va_list arguments;

    va_start(arguments, format);
    vsnprintfrr(text, sizeof(text), format, arguments);
    va_end(arguments);
    json_object_string_add(obstacle, kind, text);
    json_object_array_add(findings->obstacles, obstacle);
}
