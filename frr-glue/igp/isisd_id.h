// How a report names an IS-IS router.
#pragma once

#include "common/frr_compat.h"

#include "lib/json.h"
#include "isisd/isis_constants.h"

static inline json_object *srpm_system_id(const uint8_t id[ISIS_SYS_ID_LEN]) {
    json_object *bytes = json_object_new_array();

    for (int i = 0; i < ISIS_SYS_ID_LEN; i++)
        json_object_array_add(bytes, json_object_new_int(id[i]));
    return bytes;
}
